"""Curves: the contestants' scores against a numeric parameter that the scenario sweeps."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeAlias, TypeGuard

from ...match.result import USES_FUTURE
from ...model.bound import Estimate
from ...tournament.standings.leaderboards import Leaderboard, StandingsData
from ...tournament.standings.wording import average_name
from .drawing import MOST_SERIES, ChartGroup, Series, best_only_note, ends_of, series_chart
from .scales import Scale, tick_text
from .svg import DASHES

_EXPLANATION = (
    "Lower is better. A dashed line is a baseline: a contestant whose score doesn't depend on this "
    "parameter. All points of a chart are for the same adversaries."
)

_Lines: TypeAlias = dict[str, dict[float, Estimate]]  # By name, the mean at each value.


class _Point(NamedTuple):
    """A contestant's place in a chart."""

    line: str
    value: float
    table: Leaderboard
    contestant: str
    adversary: str | None = None  # Set if the parameter is this adversary's.


def curves(standings: StandingsData) -> list[ChartGroup]:
    """For each parameter, a chart for each choice of everything else but the contestants."""
    charts: dict[str, dict[str, list[_Point]]] = defaultdict(lambda: defaultdict(list))
    for table in standings.overview:
        # Pairs and WkS agents do the same job, so either can be the other's baseline.
        game = f" in the {table.game} game" * (table.game in ("spc", "rsp"))
        for parameter, fixed, point in _points(table):
            charts[parameter][f"weights {table.weights}{game}{fixed}"].append(point)
    groups = (_group(parameter, of_parameter) for parameter, of_parameter in charts.items())
    return [group for group in groups if group.figures]


def _is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e150


def _points(table: Leaderboard) -> Iterator[tuple[str, str, _Point]]:
    """Each point, after its parameter and the words for what its chart holds fixed."""
    for row in table.contestants:
        for name, value, owner, rest in row.swept:
            if _is_number(value) and owner == "setting":
                fixed = f", with {rest}" + f" ({USES_FUTURE})" * table.setting.uses_future
                yield name, fixed if rest else "", _Point(row.name, value, table, row.name)
            elif _is_number(value):
                yield name, table.setting.suffix, _Point(rest, value, table, row.name)
    for adversary in table.adversaries:
        for name, value, _, rest in adversary.swept:
            if _is_number(value):
                fixed = f", against {rest}{table.setting.suffix}"
                for row in table.contestants:
                    yield name, fixed, _Point(row.name, value, table, row.name, adversary.name)


def _lines(points: Sequence[_Point]) -> tuple[_Lines, dict[str, Estimate]]:
    """The lines that depend on the parameter, and the baselines, each with the best first."""
    tables = {id(p.table): p.table for p in points if any(a.forced for a in p.table.adversaries)}
    # Lookahead, say, is skipped against an adaptive adversary, which must not bend the curve.
    met = [{a.name for a in table.adversaries if a.forced} for table in tables.values()]
    shared = sorted(set.intersection(*met)) if met else []
    means: dict[tuple[int, str | None], dict[str, Estimate]] = {}
    lines: _Lines = defaultdict(dict)
    for point in points:
        if (key := (id(point.table), point.adversary)) not in means:
            means[key] = point.table.means_against([point.adversary] if point.adversary else shared)
        if mean := means[key].get(point.contestant):
            lines[point.line][point.value] = mean
    swept = {point.contestant for point in points}
    flat = {name: mean for own in means.values() for name, mean in own.items() if name not in swept}
    for name, line in lines.items():
        first, *others = line.values()
        if others and all((m.lower, m.upper) == (first.lower, first.upper) for m in others):
            flat[name] = first
    best = sorted(
        lines.keys() - flat.keys(), key=lambda n: (min(m.upper for m in lines[n].values()), n)
    )
    return {n: lines[n] for n in best}, dict(sorted(flat.items(), key=lambda each: each[1].upper))


def _x_axis(
    name: str, values: Collection[float]
) -> tuple[str, dict[float, str], dict[float, float]]:
    """The axis's name, its ticks, and each value's position.

    A log scale has no place for 0, so 0 then stands one step to the left of the first tick.
    """
    scale = Scale.around(value for value in values if value)
    scale = scale if scale.is_logarithmic else Scale.around(values)
    gap = 1 / len(scale.ticks) if scale.is_logarithmic and 0 in values else 0

    def position(value: float) -> float:
        return 0 if gap and not value else gap + (1 - gap) * scale(value)

    are_whole = all(isinstance(value, int) for value in values)
    ticks = [0.0] * bool(gap) + [
        t for t in scale.ticks if not are_whole or math.isclose(t, round(t))
    ]
    name = scale.named(name) + " above 0" * bool(gap)
    return name, {position(t): tick_text(t) for t in ticks}, {v: position(v) for v in values}


def _group(parameter: str, charts: Mapping[str, Sequence[_Point]]) -> ChartGroup:
    drawn = {}
    for fixed, points in charts.items():
        lines, flat = _lines(points)
        if len(values := {point.value for point in points}) > 1 and (lines or flat):
            shown = dict([*lines.items()][:MOST_SERIES]), dict([*flat.items()][: len(DASHES)])
            note = best_only_note(len(shown[0]) + len(shown[1]), len(lines) + len(flat))
            drawn[fixed] = *shown, values, f"At {fixed}. {note}".strip()
    # Styles follow the names, so that they agree between the charts.
    names = sorted({name for lines, *_ in drawn.values() for name in lines})
    means = [mean for _, flat, *_ in drawn.values() for mean in flat.values()]
    means += [m for lines, *_ in drawn.values() for line in lines.values() for m in line.values()]
    y_scale, figures = Scale.around(end for mean in means for end in ends_of(mean)), {}
    for fixed, (lines, flat, values, note) in drawn.items():
        x_name, ticks, at = _x_axis(parameter, values)
        styles = names if len(names) <= MOST_SERIES else sorted(lines)
        series = []
        for name, line in lines.items():
            placed = {at[value]: mean for value, mean in line.items()}
            uppers = {x: mean.upper for x, mean in placed.items()}
            series.append(Series(name, styles.index(name), uppers, placed))
        for place, (name, mean) in enumerate(sorted(flat.items())):
            # The baselines' intervals stand side by side at the right, so that none hides another.
            series.append(
                Series(name, None, {0: mean.upper, 1: mean.upper}, {1 - place / 25: mean})
            )
        axes = x_name, average_name(charts[fixed][0].table)
        figures[f"At {fixed}"] = series_chart(
            f"Score against {parameter}, {fixed}",
            axes,
            ticks,
            series,
            y_scale,
            is_joined=True,
            note=note,
        )
    return ChartGroup(f"Score against {parameter}", _EXPLANATION, figures)
