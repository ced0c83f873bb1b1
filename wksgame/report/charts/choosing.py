"""Choosing the charts of a tournament's report, and the data that each one shows."""

import math
from collections.abc import Mapping, Sequence

from ...loading.catalogue import shipped_class
from ...model.rules import parse_weights
from ...text import pluralize
from ...tournament.standings.leaderboards import Leaderboard, StandingsData
from ...tournament.standings.wording import average_name, heading
from ..details import BELADY, ReportDetails
from . import grids
from .curves import curves
from .drawing import (
    MOST_SERIES,
    ChartGroup,
    DotRow,
    Series,
    best_only_note,
    dot_plot,
    ends_of,
    grid_figure,
    series_chart,
    setting_note,
)
from .scales import Scale, tick_text
from .scatter import worst_case_chart
from .svg import Figure, with_note

_MOST_DOTS = 30


def all_figures(standings: StandingsData, details: ReportDetails) -> list[Figure]:
    """Every figure of the report, in the page's order."""
    figures = [opening_chart(table) for table in standings.overview]
    for group in (*curves(standings), *across_weights(standings, details)):
        figures += group.figures.values()
    for table in standings.tables:
        figures.append(detail_chart(table, standings.overview))
        shown = [
            grids.heat_map(table, grids.no_link),
            grids.factor_grid(
                table, details.factored_ratios(table.weights, table.setting), grids.no_link
            ),
            grids.head_to_head(table, grids.no_link, grids.MOST_PRINTED_HEAD_TO_HEAD),
        ]
        figures += [grid_figure(grid) for grid in shown if grid]
    return [figure for figure in figures if figure]


def opening_chart(table: Leaderboard) -> Figure | None:
    """The means against the worst cases, or just the means if nobody was attacked."""
    board = f"{_in_game(table)}, weights {table.weights}{table.setting.suffix}"
    if not _has_worst_cases(table):
        return _means_chart(f"Ranking{board}", table)
    axes = average_name(table), f"worst-case ratio on {table.attack_board}"
    figure = worst_case_chart(f"Average against worst case{board}", axes, table, _optimum(table))
    return with_note(figure, setting_note(table.setting))


def _in_game(table: Leaderboard) -> str:
    """An overview's "wks" table may hold composed pairs too, so that game goes unnamed."""
    return "" if table.game == "wks" else f" in the {table.game} game"


def _has_worst_cases(table: Leaderboard) -> bool:
    return any(row.mean and row.worst_found for row in table.contestants)


def detail_chart(table: Leaderboard, overview: Sequence[Leaderboard]) -> Figure | None:
    """The chart of the table's means, unless an opening chart shows just that."""
    is_shown = not _has_worst_cases(table) and any(
        (each.weights, each.setting, each.contestants)
        == (table.weights, table.setting, table.contestants)
        for each in overview
    )
    return None if is_shown else _means_chart(f"Averages, {heading(table)}", table)


def _means_chart(title: str, table: Leaderboard) -> Figure | None:
    has_several = len(table.adversaries) > 1
    rows = [
        DotRow(each.name, each.mean, each.worst if has_several else None)
        for each in table.contestants
        if each.mean
    ]
    if not rows:
        return None
    note = best_only_note(_MOST_DOTS, len(rows))
    figure = dot_plot(title, average_name(table), rows[:_MOST_DOTS], _optimum(table), note)
    return with_note(figure, setting_note(table.setting))


def _optimum(table: Leaderboard) -> float | None:
    """The optimum's own score, where that is the same in every match."""
    return 1 if table.ranks_by_ratio and table.game != "rsp" else None


def across_weights(standings: StandingsData, details: ReportDetails) -> list[ChartGroup]:
    """For each game and setting: miss ratios by cache size, and scores by the other weights."""
    groups, tables = [], standings.overview
    for game, setting in dict.fromkeys((table.game, table.setting) for table in tables):
        of_game = [table for table in tables if (table.game, table.setting) == (game, setting)]
        by_size = _tables_by_cache_size(of_game) if game != "spc" else {}
        # Miss ratios stand in for the scores only where they are the scores, or in a cache.
        shown = [t for t in by_size.values() if t.rank_by == "misses" or _has_equal_weights(t)]
        others = [table for table in of_game if all(table is not each for each in shown)]
        # Draw a chart for each number of servers, unless that would leave a table on its own.
        by_k: dict[int, list[Leaderboard]] = {}
        for table in others:
            by_k.setdefault(len(parse_weights(table.weights)), []).append(table)
        sets = list(by_k.values()) if all(len(each) > 1 for each in by_k.values()) else [others]
        if len(others) > 1:
            groups.append(_score_charts(sets))
        if by_size:
            groups.append(_miss_ratio_charts(by_size, details))
    return [group for group in groups if group.figures]


def _has_equal_weights(table: Leaderboard) -> bool:
    return len(set(parse_weights(table.weights))) == 1


def _tables_by_cache_size(tables: Sequence[Leaderboard]) -> dict[int, Leaderboard]:
    """The tables that can be read as one cache at several sizes, by their number of servers.

    That is all the tables if no two have the same size, and otherwise those with equal weights.
    """
    parsed = [(parse_weights(table.weights), table) for table in tables]
    by_size = {len(weights): table for weights, table in parsed}
    fewest_sizes = 3 if tables[0].ranks_by_ratio else 2
    if len(by_size) == len(tables) >= fewest_sizes:
        return dict(sorted(by_size.items()))
    unweighted = {len(weights): table for weights, table in parsed if weights[0] == weights[-1]}
    return dict(sorted(unweighted.items())) if len(unweighted) > 1 else {}


def _empty_series(tables: Sequence[Leaderboard]) -> dict[str, Series]:
    """A series for each top contestant. Styles follow the names, so they agree between charts."""
    ranked = sorted((c for t in tables for c in t.contestants if c.rank), key=lambda c: c.rank or 0)
    best = list(dict.fromkeys(contestant.name for contestant in ranked))[:MOST_SERIES]
    return {name: Series(name, sorted(best).index(name)) for name in best}


def _series_note(tables: Sequence[Leaderboard]) -> str:
    note = best_only_note(MOST_SERIES, len({c.name for t in tables for c in t.contestants}))
    return f"{note} {setting_note(tables[0].setting)}".strip()


def _categories(tables: Sequence[Leaderboard]) -> dict[float, Leaderboard]:
    return {at / (len(tables) - 1): table for at, table in enumerate(tables)}


def _miss_ratio_charts(by_size: Mapping[int, Leaderboard], details: ReportDetails) -> ChartGroup:
    """Only with equal weights do the sizes make one curve. Other lists of weights aren't joined."""
    tables = list(by_size.values())
    is_cache = all(map(_has_equal_weights, tables))
    if is_cache:
        scale = Scale.around(by_size)
        table_at = {scale(size): table for size, table in by_size.items()}
        ticks = {scale(t): tick_text(t) for t in scale.ticks if math.isclose(t, round(t))}
        axes = scale.named("cache size (servers)"), "miss ratio"
    else:
        table_at = _categories(tables)
        ticks = {x: table.weights for x, table in table_at.items()}
        axes = "servers' weights", "miss ratio"
    drawn = {}
    for adversary in dict.fromkeys(a.name for table in tables for a in table.adversaries):
        series = _empty_series(tables) | {BELADY: Series("Belady's rule, the fewest misses", None)}
        for x, table in table_at.items():
            for name, miss_ratio in details.miss_ratios(table, adversary).items():
                if name in series:
                    series[name].values[x] = miss_ratio
        if lines := [line for line in series.values() if line.values]:
            drawn[adversary] = lines
    ratios = (y for lines in drawn.values() for line in lines for y in line.values.values())
    y_scale, figures = Scale.around(ratios, from_zero=True), {}
    has_more_points = False
    for adversary, lines in drawn.items():
        note = _series_note(tables)
        if len({details.point_count(table, adversary) for table in tables}) > 1:
            note += " With more servers, there were also more points."
            has_more_points = True
        title = f"Miss ratios{_in_game(tables[0])} against {adversary}{tables[0].setting.suffix}"
        figures[f"Against {adversary}"] = series_chart(
            title, axes, ticks, lines, y_scale, is_joined=is_cache, note=note.strip()
        )
    explanation = "The miss ratio is the share of requests that find no server on their point."
    if is_cache:
        explanation += " With equal weights the game is caching, and each server is a cache slot."
    if has_more_points:
        explanation += " To compare the sizes on the same points, set `points` in the scenario."
    title = f"Miss ratios{_in_game(tables[0])}{tables[0].setting.suffix}"
    return ChartGroup(title, explanation, figures)


def _score_charts(sets: Sequence[Sequence[Leaderboard]]) -> ChartGroup:
    first, drawn = sets[0][0], [_score_series(tables) for tables in sets]
    every = [series for of_chart in drawn for series in of_chart]
    ends = (end for series in every for mean in series.means.values() for end in ends_of(mean))
    y_scale = Scale.around([*(y for series in every for y in series.values.values()), *ends])
    figures = {}
    for tables, series in zip(sets, drawn, strict=True):
        servers = pluralize(len(parse_weights(tables[0].weights)), "server")
        caption = f"With {servers}" if len(sets) > 1 else "Averages by weights"
        title = f"Averages by weights{_in_game(first)}" + f", {servers}" * (len(sets) > 1)
        title += first.setting.suffix
        ticks = {x: table.weights for x, table in _categories(tables).items()}
        axes, note = ("servers' weights", average_name(first)), _series_note(tables)
        if series:
            figures[caption] = series_chart(
                title, axes, ticks, series, y_scale, is_joined=False, note=note
            )
    explanation = "Each mark is a contestant's average at one list of weights. Lower is better."
    if any(series.style is None for series in every):
        explanation += (
            " No agent can stay below a proven lower bound in the long run. Beta is the factor "
            "from each weight to the next, and H(N) is what that bound tends to."
        )
    return ChartGroup(f"Averages{_in_game(first)}{first.setting.suffix}", explanation, figures)


def _score_series(tables: Sequence[Leaderboard]) -> list[Series]:
    series = _empty_series(tables)
    bounds: dict[str, Series] = {}
    for x, table in _categories(tables).items():
        for contestant in table.contestants:
            own, mean = series.get(contestant.name), contestant.mean
            if own and mean and contestant.rank:
                own.values[x], own.means[x] = mean.upper, mean
        for name, bound in _proven_lower_bounds(table).items():
            bounds.setdefault(name, Series(f"lower bound: {name}", None)).values[x] = bound
    return [each for each in (*series.values(), *bounds.values()) if each.values]


def _proven_lower_bounds(table: Leaderboard) -> dict[str, float]:
    """The ratios that a shipped adversary is proven to force, if it is the table's only one."""
    [adversary, *others] = table.adversaries
    floors = getattr(shipped_class(adversary.name), "floors", None)
    is_shown = not others and table.ranks_by_ratio and not table.setting
    return floors(table.game, parse_weights(table.weights)) if floors and is_shown else {}
