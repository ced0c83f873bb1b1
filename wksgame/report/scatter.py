"""Drawing the report's opening chart: each contestant's mean score against its worst case."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import attrs
from markupsafe import Markup

from ..attacks.result import Attack
from ..formatting import bounds_text, range_text
from ..game.result import Ratio
from ..model.confidence import Estimate
from ..tournament.standings.leaderboards import ContestantStanding, Leaderboard
from . import svg
from .drawing import ends_of, mean_key, range_bar, x_axis, y_axis, y_axis_width
from .labels import Box, LabelPlacer
from .scales import Scale
from .svg import SMALL_FONT_SIZE, WIDTH, Figure, KeyEntry, line, tag, text

_MOST_LABELS = 12
_WIDEST_LABEL = 170
_PLOT_HEIGHT, _BAND_HEIGHT, _ARROW_LENGTH = 230, 40, 20
_NOT_ATTACKED = "worst case not known"


class _AgentStyle(NamedTuple):
    kind: str
    shape: str
    colour: str
    dashes: str  # For the line at the best possible worst case.


_STYLES = {  # By whether the agent is randomized.
    False: _AgentStyle("deterministic", svg.CIRCLE, svg.BLUE, svg.DASHES[0]),
    True: _AgentStyle("randomized", svg.DIAMOND, svg.GREEN, svg.DASHES[1]),
}


@attrs.frozen
class _Mark:
    row: ContestantStanding
    x: float
    y: float
    drawing: Markup
    boxes: list[Box]  # The space that it takes.


def worst_case_chart(title: str, axis_names: tuple[str, str], table: Leaderboard) -> Figure:
    """A worst case that is no number, such as "unbounded", goes in a band above the plot."""
    rows = [(row, row.mean) for row in table.contestants if row.mean]
    attacks = [row.worst_found for row, _ in rows if row.worst_found]
    bands = sorted(
        {band for row, _ in rows if (band := _band_of(row.worst_found))}, key=_band_order
    )
    limits = _best_possible(table)
    heights = [end for each in attacks for end in (each.lower, each.upper) if end is not None]
    heights += [end for limit in limits.values() for end in (limit.lower, limit.upper)]
    x_scale = Scale.around((end for _, mean in rows for end in ends_of(mean)), margin=0.04)
    y_scale = Scale.around(heights, margin=0.07)
    left, right = y_axis_width(y_scale), WIDTH - 8.0
    top = 10.0 + _BAND_HEIGHT * len(bands)
    bottom = top + _PLOT_HEIGHT * bool(heights)

    def x(value: float) -> float:
        return left + x_scale(value) * (right - left)

    def y(value: float) -> float:
        return bottom - y_scale(value) * (bottom - top)

    parts = [x_axis(x_scale, axis_names[0], left, right, 2 if bands else top, bottom)]
    parts += [y_axis(y_scale, axis_names[1], right, top, bottom)] * bool(heights)
    obstacles = []
    for at, name in enumerate(bands):
        band_top = 2 + _BAND_HEIGHT * at
        size = {"width": right - left, "height": _BAND_HEIGHT - 3}
        parts.append(tag("rect", x=left, y=band_top, opacity=0.08, **size))
        style = {"font_size": SMALL_FONT_SIZE, "font_weight": "bold"}
        parts.append(text(left + 4, band_top + 9, name, "start", **style))
        obstacles.append(Box(left, band_top, left + 8 + svg.text_width(name), band_top + 15))
    for is_randomized, limit in limits.items():
        parts.append(_limit(left, right, y(limit.lower), y(limit.upper), is_randomized))
        obstacles += [Box(left, y(end), right, y(end)) for end in (limit.lower, limit.upper)]

    def mark(row: ContestantStanding, mean: Estimate) -> _Mark:
        attack, band = row.worst_found, _band_of(row.worst_found)
        _, shape, colour, _ = _STYLES[bool(attack and attack.randomized)]
        colour = colour if attack else "currentColor"
        across, pieces = x(mean.upper), []
        is_bound = not band and attack is not None and not _is_known(attack)
        if band or attack is None:
            low = high = 26.0 + _BAND_HEIGHT * bands.index(band)
        else:
            low = high = y(attack.lower or 0)
            if is_bound and attack.upper is None:
                high = max(low - _ARROW_LENGTH, top - 8)
                pieces.append(_arrow(across, low, high, colour))
            elif is_bound and attack.upper is not None:
                high = y(attack.upper)
                pieces.append(_bracket(across, low, high, colour))
        if mean.interval:
            opacity = 0.6 if len(rows) <= _MOST_LABELS else 0.25
            pieces.append(line(x(mean.interval[0]), low, x(mean.interval[1]), low, opacity=opacity))
        if mean.lower != mean.upper:
            pieces.append(range_bar(x(mean.lower), across, low, colour))
        pieces.append(svg.marker(across, low, shape, colour, is_hollow=is_bound))
        tip = f"{row.name}: average {range_text(mean, table.places)}, worst case "
        tip += attack.headline if attack else "not known"
        drawing = tag("g", Markup().join([svg.tooltip(tip), *pieces]))
        ends = [x(end) for end in ends_of(mean)]
        boxes = [
            Box(across - 5, high - 5, across + 5, low + 5),
            Box(min(ends), low, max(ends), low),
        ]
        return _Mark(row, across, low, drawing, boxes)

    marks = [mark(row, mean) for row, mean in rows]
    obstacles += [box for each in marks for box in each.boxes]
    frame = Box(left, 0, WIDTH, bottom)
    labels, names, placer = _labels(marks, frame, obstacles)
    unlabelled = len(marks) - len(labels)
    for is_randomized, limit in limits.items():
        words = f"best possible, {_STYLES[is_randomized].kind}"
        labels.append(placer.along(y(limit.lower), words) or Markup())
    entries = [*_mark_key(attacks), *mean_key([mean for _, mean in rows])]
    entries += _limit_key(limits, attacks)
    key, height = svg.key(bottom + 42, entries)
    note = f"{unlabelled:,} of the {len(marks):,} marks have no label." * bool(unlabelled)
    numbers, height = svg.key(height, names, note)
    # The best contestants are drawn last, so that they stay on top.
    drawings = [each.drawing for each in reversed(marks)]
    return Figure.of(title, height, [*parts, *drawings, *labels, *key, *numbers])


def _is_known(attack: Attack) -> bool:
    """Whether the worst case is one figure, and not just bounded."""
    return attack.is_tight and not attack.interval


def _band_of(attack: Attack | None) -> str:
    if attack is None:
        return _NOT_ATTACKED
    return attack.headline if attack.found is None else ""


def _band_order(name: str) -> tuple[bool, str]:
    return name != _NOT_ATTACKED, name


def _best_possible(table: Leaderboard) -> dict[bool, Ratio]:
    """The best possible worst cases that are known, by whether they are for randomized agents."""
    limits = {}
    if value := table.best_deterministic:
        limits[False] = Ratio(float(value), float(value))
    if table.best_randomized:
        limits[True] = table.best_randomized
    return limits


def _limit(left: float, right: float, low: float, high: float, is_randomized: bool) -> Markup:
    _, _, colour, dashes = _STYLES[is_randomized]
    band = tag(
        "rect", x=left, y=high, width=right - left, height=low - high, fill=colour, opacity=0.2
    )
    style = {"stroke": colour, "stroke_width": 1.3, "stroke_dasharray": dashes}
    lines = Markup().join(line(left, y, right, y, **style) for y in dict.fromkeys((low, high)))
    return lines if low == high else band + lines


def _arrow(x: float, low: float, high: float, colour: str) -> Markup:
    path = f"M{x:.1f} {low - 4:.1f}V{high:.1f}m-3.5 5 3.5-5 3.5 5"
    return tag("path", d=path, stroke=colour, stroke_width=1.4, fill="none")


def _bracket(x: float, low: float, high: float, colour: str) -> Markup:
    path = f"M{x:.1f} {max(low - 4, high):.1f}V{high:.1f}m-5 0h10"
    return tag("path", d=path, stroke=colour, stroke_width=1.4, fill="none")


def _limit_key(limits: Mapping[bool, Ratio], attacks: Sequence[Attack]) -> list[KeyEntry]:
    """A missing limit is named, so that nobody judges an agent by that of the other kind."""
    entries = []
    for is_randomized, style in _STYLES.items():
        words = f"best possible for a {style.kind} agent"
        if limit := limits.get(is_randomized):
            half = 3 * (limit.lower != limit.upper)
            symbol = _limit(-10, 10, half, -half, is_randomized)
            entries.append((symbol, f"{words}: {bounds_text(limit)}"))
        elif limits and any(each.randomized == is_randomized for each in attacks):
            entries.append((Markup(" "), f"{words}: not known"))
    return entries


def _mark_key(attacks: Sequence[Attack]) -> list[KeyEntry]:
    entries = [
        (svg.marker(0, 0, shape, colour), f"{kind} agent")
        for is_randomized, (kind, shape, colour, _) in _STYLES.items()
        if any(each.randomized == is_randomized for each in attacks)
    ]
    bounds = [each for each in attacks if each.found is not None and not _is_known(each)]
    hollow = svg.marker(0, 3, svg.CIRCLE, "currentColor", is_hollow=True)
    if any(each.upper is not None for each in bounds):
        meaning = "worst case lies between the hollow mark and the bar"
        entries.append((hollow + _bracket(0, 3, -6, "currentColor"), meaning))
    if any(each.upper is None for each in bounds):
        meaning = "worst case is at least this, and may be higher"
        entries.append((hollow + _arrow(0, 3, -8, "currentColor"), meaning))
    return entries


def _best_of(marks: Sequence[_Mark]) -> list[int]:
    """The places in the ranking, from 1, of the best on average and the best in the worst case."""
    bounded = [
        (attack.upper, place)
        for place, each in enumerate(marks, 1)
        if (attack := each.row.worst_found) and attack.upper is not None
    ]
    places = [place for _, place in sorted(bounded)[:3]] + list(range(1, len(marks) + 1))
    return sorted(list(dict.fromkeys(places))[:_MOST_LABELS])


def _labels(
    marks: Sequence[_Mark], frame: Box, obstacles: Sequence[Box]
) -> tuple[list[Markup], list[KeyEntry], LabelPlacer]:
    """Names beside the best marks. If they don't all fit, numbers and a key to them instead."""
    numbers = _best_of(marks)
    best = [marks[number - 1] for number in numbers]
    placer = LabelPlacer(frame, obstacles)
    names = [svg.fitted(each.row.name, _WIDEST_LABEL, SMALL_FONT_SIZE) for each in best]
    labels = [placer.beside(each.x, each.y, name) for each, name in zip(best, names, strict=True)]
    if all(labels) and len(set(names)) == len(names):
        return list(filter(None, labels)), [], placer
    placer = LabelPlacer(frame, obstacles)
    numbered, entries = [], []
    for number, each in zip(numbers, best, strict=True):
        if label := placer.beside(each.x, each.y, str(number)):
            numbered.append(label)
            entries.append((Markup(), f"{number}: {each.row.name}"))
    return numbered, entries, placer
