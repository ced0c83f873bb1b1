"""The report's charts: which there are, and what each shows."""

import math
from collections.abc import Mapping, Sequence

from ..loading.catalogue import shipped_class
from ..model.rules import parse_weights
from ..tournament.standings.leaderboards import Leaderboard
from ..tournament.standings.wording import heading, score_name
from .details import BELADY, Details
from .drawing import Figure, Line, dot_plot, line_chart
from .scales import Scale, tick_text

_MOST_LINES = 10


def means_chart(table: Leaderboard) -> Figure | None:
    means = {each.name: each.mean for each in table.contestants if each.mean}
    title = f"Means with 95% intervals, {heading(table)}"
    return dot_plot(title, score_name(table), means) if means else None


def overview(tables: Sequence[Leaderboard], details: Details) -> list[Figure]:
    """For each game, miss-ratio curves across cache sizes, and scores across the other weights."""
    figures = []
    for game in dict.fromkeys(table.game for table in tables):
        of_game = [table for table in tables if table.game == game]
        sized = _cache_sizes(of_game) if game != "spc" else {}
        for adversary in dict.fromkeys(
            a.name for table in sized.values() for a in table.adversaries
        ):
            figures += _miss_ratio_curve(adversary, sized, details)
        others = [table for table in of_game if not any(table is each for each in sized.values())]
        by_k: dict[int, list[Leaderboard]] = {}
        for table in others:
            by_k.setdefault(len(parse_weights(table.weights)), []).append(table)
        groups = list(by_k.values()) if all(len(group) > 1 for group in by_k.values()) else [others]
        figures += [figure for group in groups if len(group) > 1 for figure in _by_weights(group)]
    return figures


def _cache_sizes(tables: Sequence[Leaderboard]) -> dict[int, Leaderboard]:
    """The tables that are one cache at several sizes, by their number of servers."""
    weights = [(parse_weights(table.weights), table) for table in tables]
    every = {len(each): table for each, table in weights}
    if len(every) == len(tables) > (1 if tables[0].rank_by != "ratio" else 2):
        return dict(sorted(every.items()))
    equal = {len(each): table for each, table in weights if each[0] == each[-1]}
    return dict(sorted(equal.items())) if len(equal) > 1 else {}


def _lines(tables: Sequence[Leaderboard]) -> dict[str, Line]:
    """For the best ranked, styled by name, so that each looks the same in every chart."""
    ranked = sorted((c for t in tables for c in t.contestants if c.rank), key=lambda c: c.rank or 0)
    best = list(dict.fromkeys(contestant.name for contestant in ranked))[:_MOST_LINES]
    return {name: Line(name, sorted(best).index(name)) for name in best}


def _of_the_best(tables: Sequence[Leaderboard]) -> str:
    names = {contestant.name for table in tables for contestant in table.contestants}
    return f", the best {_MOST_LINES} of {len(names)}" if len(names) > _MOST_LINES else ""


def _miss_ratio_curve(
    adversary: str, sized: Mapping[int, Leaderboard], details: Details
) -> list[Figure]:
    tables = list(sized.values())
    lines = _lines(tables) | {BELADY: Line("Belady's rule, the fewest misses", None)}
    across = Scale.around(sized)
    for size, table in sized.items():
        for name, share in details.miss_ratios(table, adversary).items():
            if name in lines:
                lines[name].values[across(size)] = share
    if not (drawn := [line for line in lines.values() if line.values]):
        return []
    title = f"Miss-ratio curve, {tables[0].game} game, {adversary}{_of_the_best(tables)}"
    if len({details.points(table, adversary) for table in tables}) > 1:
        title += " (on more points as the cache grows; set points to fix them)"
    axes = "cache size (servers)" + ", log scale" * across.is_logarithmic, "miss ratio"
    ticks = {
        across(tick): tick_text(tick) for tick in across.ticks if math.isclose(tick, round(tick))
    }
    up = Scale.around((value for line in drawn for value in line.values.values()), from_zero=True)
    return [line_chart(title, axes, ticks, drawn, up)]


def _by_weights(tables: Sequence[Leaderboard]) -> list[Figure]:
    lines = _lines(tables)
    bounds: dict[str, Line] = {}
    places = [at / (len(tables) - 1) for at in range(len(tables))]
    for place, table in zip(places, tables, strict=True):
        for contestant in table.contestants:
            if (
                (line := lines.get(contestant.name))
                and contestant.rank
                and (mean := contestant.mean)
            ):
                line.values[place] = mean.upper
                line.intervals.update({place: mean.interval} if mean.interval else {})
        for name, floor in _proven_floors(table).items():
            bounds.setdefault(name, Line(name, None)).values[place] = floor
    if not (drawn := [line for line in (*lines.values(), *bounds.values()) if line.values]):
        return []
    ends = (end for line in drawn for pair in line.intervals.values() for end in pair)
    up = Scale.around([*(value for line in drawn for value in line.values.values()), *ends])
    ticks = {place: table.weights for place, table in zip(places, tables, strict=True)}
    axes = "weights", score_name(tables[0]) + ", log scale" * up.is_logarithmic
    title = f"Mean score by weights, {tables[0].game} game{_of_the_best(tables)}"
    return [line_chart(title, axes, ticks, drawn, up)]


def _proven_floors(table: Leaderboard) -> dict[str, float]:
    """What a shipped adversary is proven to force, where it plays alone."""
    [adversary, *others] = table.adversaries
    floors = getattr(shipped_class(adversary.name), "floors", None)
    is_shown = not others and table.rank_by == "ratio"
    return floors(table.game, parse_weights(table.weights)) if floors and is_shown else {}
