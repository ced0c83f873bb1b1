"""Drawing the report's opening chart: each contestant's mean score against its worst case."""

import functools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import attrs
from markupsafe import Markup

from ...attacks.result import Attack
from ...formatting import bound_text
from ...model.bound import Bound, Estimate
from ...text import pluralize
from ...tournament.standings.leaderboards import ContestantStanding, Leaderboard
from ...tournament.standings.wording import AGENT_KINDS
from . import svg
from .drawing import ends_of, mean_key, mean_lines, optimum_line, x_axis, y_axis, y_axis_width
from .labels import Box, LabelPlacer
from .scales import Axis, Scale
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


def worst_case_chart(
    title: str, axis_names: tuple[str, str], table: Leaderboard, optimum: float | None
) -> Figure:
    """A worst case that is no number, such as "unbounded", goes in a band above the plot.

    `optimum` is an average score to mark, unless that would crowd the marks together.
    """
    rows = [(row, row.mean) for row in table.contestants if row.mean]
    attacks = [row.worst_found for row, _ in rows if row.worst_found]
    bands = sorted(
        {band for row, _ in rows if (band := _band_of(row.worst_found))}, key=_band_order
    )
    limits = table.best_possible
    heights = [end for each in attacks for end in (each.lower, each.upper) if end is not None]
    heights += [end for limit in limits.values() for end in (limit.lower, limit.upper)]
    averages = [end for _, mean in rows for end in ends_of(mean)]
    if optimum and len(rows) > 1 and min(averages) / optimum > max(averages) / min(averages):
        optimum = None
    x_scale = Scale.around([*averages, optimum] if optimum else averages, margin=0.04)
    y_scale = Scale.around(heights, margin=0.07)
    left, right = y_axis_width(y_scale), WIDTH - 8.0
    top = 10.0 + _BAND_HEIGHT * len(bands)
    bottom = top + _PLOT_HEIGHT * bool(heights)
    x, y = Axis(x_scale, left, right), Axis(y_scale, bottom, top)
    parts = [x_axis(x, axis_names[0], 2 if bands else top, bottom)]
    parts += [y_axis(y, axis_names[1], right)] * bool(heights)
    obstacles = []
    for at, name in enumerate(bands):
        band_top = 2 + _BAND_HEIGHT * at
        size = {"width": right - left, "height": _BAND_HEIGHT - 3}
        parts.append(tag("rect", x=left, y=band_top, opacity=0.08, **size))
        font = {"font_size": SMALL_FONT_SIZE, "font_weight": "bold"}
        parts.append(text(left + 4, band_top + 9, name, "start", **font))
        obstacles.append(Box(left, band_top, left + 8 + svg.text_width(name), band_top + 15))
    entries = [*_mark_key(attacks), *mean_key([mean for _, mean in rows])]
    if optimum:
        drawn, entry = optimum_line(x(optimum), top - 8 if bands else top, bottom)
        parts.append(drawn)
        entries.append(entry)
        obstacles.append(Box(x(optimum), top, x(optimum), bottom))
    for is_randomized, limit in limits.items():
        parts.append(_limit(left, right, y(limit.lower), y(limit.upper), is_randomized))
        obstacles += [Box(left, y(end), right, y(end)) for end in (limit.lower, limit.upper)]

    opacity = 0.5 if len(rows) <= _MOST_LABELS else 0.25
    marks = [_mark(row, mean, x, y, bands, opacity, table.places) for row, mean in rows]
    obstacles += [box for each in marks for box in each.boxes]
    frame = Box(left, 0, WIDTH, bottom)
    labels, names, placer = _labels(marks, frame, obstacles)
    unlabelled = len(marks) - len(labels)
    for is_randomized, limit in limits.items():
        words = f"best possible, {_STYLES[is_randomized].kind}"
        others = (y(each.upper) for kind, each in limits.items() if kind != is_randomized)
        labels.append(placer.along(y(limit.lower), words, others) or Markup())
    entries += _limit_key(limits, attacks)
    key, height = svg.key(bottom + 42, entries)
    notes = [f"{unlabelled:,} of the {len(marks):,} marks have no label."] * bool(unlabelled)
    if unscored := len(table.contestants) - len(rows):
        notes.append(f"Not shown: {pluralize(unscored, 'contestant')} with no average.")
    numbers, height = svg.key(height, names, " ".join(notes))
    # So that the best marks stand out in a large field, they are on top and the others are pale.
    best = _places_to_label(marks)
    rest = Markup().join(m.drawing for place, m in enumerate(marks, 1) if place not in best)
    drawings = [tag("g", rest, opacity=0.4), *(marks[place - 1].drawing for place in best[::-1])]
    return Figure.of(title, height, [*parts, *drawings, *labels, *key, *numbers])


def _mark(
    row: ContestantStanding,
    mean: Estimate,
    x: Axis,
    y: Axis,
    bands: Sequence[str],
    interval_opacity: float,
    places: int,
) -> _Mark:
    attack, band = row.worst_found, _band_of(row.worst_found)
    style = _STYLES[bool(attack and attack.randomized)]
    # Only an attack tells whether an agent is randomized.
    shape, colour = (style.shape, style.colour) if attack else (svg.SQUARE, "currentColor")
    across, bound = x(mean.upper), attack.bound if attack and not band else None
    low = high = y(bound.lower) if bound else 26.0 + _BAND_HEIGHT * bands.index(band)
    reach = Markup()  # Shows how much higher the worst case may be.
    if bound and bound.kind == "at least":
        high = max(low - _ARROW_LENGTH, y.end - 8)
        reach = _arrow(across, low, high, colour)
    elif bound and bound.kind != "exact":
        high = y(bound.upper)
        reach = _bracket(across, low, high, colour)
    tip = f"{row.name}: average {bound_text(mean, places)}, worst case "
    pieces = [
        svg.tooltip(tip + (attack.headline if attack else "not known")),
        reach,
        mean_lines(mean, x, colour, low, opacity=interval_opacity),
        svg.marker(across, low, shape, colour, is_hollow=bool(reach)),
    ]
    ends = [x(end) for end in ends_of(mean)]
    boxes = [Box(across - 5, high - 5, across + 5, low + 5), Box(min(ends), low, max(ends), low)]
    return _Mark(row, across, low, tag("g", Markup().join(pieces)), boxes)


def _band_of(attack: Attack | None) -> str:
    if attack is None:
        return _NOT_ATTACKED
    return attack.headline if attack.found is None else ""


def _band_order(name: str) -> tuple[bool, str]:
    return name != _NOT_ATTACKED, name


def _limit(left: float, right: float, low: float, high: float, is_randomized: bool) -> Markup:
    colour, dashes = _STYLES[is_randomized].colour, _STYLES[is_randomized].dashes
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


def _limit_key(limits: Mapping[bool, Bound[float]], attacks: Sequence[Attack]) -> list[KeyEntry]:
    """A missing limit is named, so that nobody judges an agent by that of the other kind."""
    entries = []
    for is_randomized, kind in AGENT_KINDS.items():
        words = f"best possible {kind}"
        if limit := limits.get(is_randomized):
            half = 3 * (limit.kind == "range")
            symbol = _limit(-10, 10, half, -half, is_randomized)
            entries.append((symbol, f"{words}: {bound_text(limit, outwards=True)}"))
        elif limits and any(each.randomized == is_randomized for each in attacks):
            entries.append((Markup(" "), f"{words}: not known"))
    return entries


def _mark_key(attacks: Sequence[Attack]) -> list[KeyEntry]:
    entries = [
        (svg.marker(0, 0, style.shape, style.colour), f"{style.kind} agent")
        for is_randomized, style in _STYLES.items()
        if any(each.randomized == is_randomized for each in attacks)
    ]
    kinds = {each.bound.kind for each in attacks if each.bound}
    hollow = svg.marker(0, 4, svg.CIRCLE, "currentColor", is_hollow=True)
    small = functools.partial(tag, "g", transform="scale(0.75)")
    if kinds & {"range", "sampled"}:
        meaning = "worst case lies between the hollow mark and the bar"
        entries.append((small(hollow + _bracket(0, 4, -8, "currentColor")), meaning))
    if "at least" in kinds:
        meaning = "worst case is at least this, and may be higher"
        entries.append((small(hollow + _arrow(0, 4, -9, "currentColor")), meaning))
    return entries


def _places_to_label(marks: Sequence[_Mark]) -> list[int]:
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
    """Labels for the best marks, and a key. A mark with no room for its name gets a number."""
    best = {number: marks[number - 1] for number in _places_to_label(marks)}
    names = {
        n: svg.fitted(each.row.name, _WIDEST_LABEL, SMALL_FONT_SIZE) for n, each in best.items()
    }
    # Two long names can be the same once they are shortened.
    numbered = [number for number, name in names.items() if [*names.values()].count(name) > 1]
    while True:
        # The numbers are placed first, since a name could take the last room in a crowded spot.
        placer = LabelPlacer(frame, obstacles, ((each.x, each.y) for each in marks))
        labels, entries = [], []
        for number in sorted(numbered):
            place = functools.partial(placer.beside, best[number].x, best[number].y, str(number))
            if label := place() or place(over_lines=True):
                labels.append(label)
                entries.append((Markup(), f"{number}: {best[number].row.name}"))
        named = {
            number: placer.beside(each.x, each.y, names[number])
            for number, each in best.items()
            if number not in numbered
        }
        if all(named.values()):
            return [*labels, *filter(None, named.values())], entries, placer
        numbered += [number for number, label in named.items() if not label]
