"""Choosing the charts of a tournament's report, and the data that each one shows."""

import math
from collections.abc import Mapping, Sequence

from ..loading.catalogue import shipped_class
from ..model.rules import parse_weights
from ..tournament.standings.leaderboards import Leaderboard
from ..tournament.standings.wording import heading, score_name
from .details import BELADY, ReportDetails
from .drawing import Figure, Series, dot_plot, line_chart
from .scales import Scale, tick_text

_MOST_LINES = 10


def means_chart(table: Leaderboard) -> Figure | None:
    means = {each.name: each.mean for each in table.contestants if each.mean}
    title = f"Means with 95% intervals, {heading(table)}"
    return dot_plot(title, score_name(table), means) if means else None


def overview(tables: Sequence[Leaderboard], details: ReportDetails) -> list[Figure]:
    """For each game, miss-ratio curves across cache sizes, and scores across the other weights."""
    figures = []
    for game in dict.fromkeys(table.game for table in tables):
        of_game = [table for table in tables if table.game == game]
        by_size = _tables_by_cache_size(of_game) if game != "spc" else {}
        adversaries = (a.name for table in by_size.values() for a in table.adversaries)
        for adversary in dict.fromkeys(adversaries):
            figures.append(_miss_ratio_curve(adversary, by_size, details))
        others = [table for table in of_game if all(table is not t for t in by_size.values())]
        # Draw a chart for each number of servers, unless that would leave a table on its own.
        by_k: dict[int, list[Leaderboard]] = {}
        for table in others:
            by_k.setdefault(len(parse_weights(table.weights)), []).append(table)
        groups = list(by_k.values()) if all(len(group) > 1 for group in by_k.values()) else [others]
        figures += [_score_by_weights_chart(group) for group in groups if len(group) > 1]
    return [figure for figure in figures if figure]


def _tables_by_cache_size(tables: Sequence[Leaderboard]) -> dict[int, Leaderboard]:
    """The tables that can be read as one cache at several sizes, by their number of servers.

    That is all the tables if no two have the same size, and otherwise those with equal weights.
    """
    parsed = [(parse_weights(table.weights), table) for table in tables]
    by_size = {len(weights): table for weights, table in parsed}
    fewest_sizes = 3 if tables[0].rank_by == "ratio" else 2
    if len(by_size) == len(tables) >= fewest_sizes:
        return dict(sorted(by_size.items()))
    unweighted = {len(weights): table for weights, table in parsed if weights[0] == weights[-1]}
    return dict(sorted(unweighted.items())) if len(unweighted) > 1 else {}


def _empty_series(tables: Sequence[Leaderboard]) -> dict[str, Series]:
    """A series for each top contestant. Styles follow the names, so they agree between charts."""
    ranked = sorted((c for t in tables for c in t.contestants if c.rank), key=lambda c: c.rank or 0)
    best = list(dict.fromkeys(contestant.name for contestant in ranked))[:_MOST_LINES]
    return {name: Series(name, sorted(best).index(name)) for name in best}


def _title_suffix(tables: Sequence[Leaderboard]) -> str:
    names = {contestant.name for table in tables for contestant in table.contestants}
    return f", the best {_MOST_LINES} of {len(names)}" if len(names) > _MOST_LINES else ""


def _miss_ratio_curve(
    adversary: str, by_size: Mapping[int, Leaderboard], details: ReportDetails
) -> Figure | None:
    tables = list(by_size.values())
    series = _empty_series(tables) | {BELADY: Series("Belady's rule, the fewest misses", None)}
    x_scale = Scale.around(by_size)
    for size, table in by_size.items():
        for name, miss_ratio in details.miss_ratios(table, adversary).items():
            if name in series:
                series[name].values[x_scale(size)] = miss_ratio
    if not (drawn := [line for line in series.values() if line.values]):
        return None
    title = f"Miss-ratio curve, {tables[0].game} game, {adversary}{_title_suffix(tables)}"
    if len({details.point_count(table, adversary) for table in tables}) > 1:
        title += " (larger caches had more points; set points in the scenario to avoid this)"
    axes = "cache size (servers)" + ", log scale" * x_scale.is_logarithmic, "miss ratio"
    ticks = {x_scale(t): tick_text(t) for t in x_scale.ticks if math.isclose(t, round(t))}
    y_scale = Scale.around((y for line in drawn for y in line.values.values()), from_zero=True)
    return line_chart(title, axes, ticks, drawn, y_scale)


def _score_by_weights_chart(tables: Sequence[Leaderboard]) -> Figure | None:
    series = _empty_series(tables)
    bounds: dict[str, Series] = {}
    table_at = {at / (len(tables) - 1): table for at, table in enumerate(tables)}
    for x, table in table_at.items():
        for contestant in table.contestants:
            line, mean = series.get(contestant.name), contestant.mean
            if line and mean and contestant.rank:
                line.values[x] = mean.upper
                line.intervals.update({x: mean.interval} if mean.interval else {})
        for name, bound in _proven_lower_bounds(table).items():
            bounds.setdefault(name, Series(name, None)).values[x] = bound
    if not (drawn := [line for line in (*series.values(), *bounds.values()) if line.values]):
        return None
    ends = (end for line in drawn for pair in line.intervals.values() for end in pair)
    y_scale = Scale.around([*(y for line in drawn for y in line.values.values()), *ends])
    ticks = {x: table.weights for x, table in table_at.items()}
    axes = "weights", score_name(tables[0]) + ", log scale" * y_scale.is_logarithmic
    title = f"Mean score by weights, {tables[0].game} game{_title_suffix(tables)}"
    return line_chart(title, axes, ticks, drawn, y_scale)


def _proven_lower_bounds(table: Leaderboard) -> dict[str, float]:
    """The ratios that a shipped adversary is proven to force, if it is the table's only one."""
    [adversary, *others] = table.adversaries
    floors = getattr(shipped_class(adversary.name), "floors", None)
    is_shown = not others and table.rank_by == "ratio"
    return floors(table.game, parse_weights(table.weights)) if floors and is_shown else {}
