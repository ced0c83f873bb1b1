"""Drawing dot plots, charts of several series, and shaded grids."""

import itertools
from collections.abc import Mapping, Sequence

import attrs
from markupsafe import Markup

from ...model.bound import Estimate
from ...tournament.scenario.settings import Setting
from ...tournament.standings.columns import AVERAGE, WORST_AVERAGE
from . import svg
from .scales import Axis, Scale, tick_text
from .svg import SMALL_FONT_SIZE, WIDTH, Figure, KeyEntry, line, tag, text

MOST_SERIES = 10
_WIDEST_NAME = 160
_RANGE = {"stroke_width": 6, "opacity": 0.45}
_TALLEST_GRID = 860  # With its note, this is about the height of a printed page's column.


@attrs.frozen
class Series:
    """One contestant or bound. Both mappings are keyed by the position on the x axis, 0 to 1."""

    name: str
    style: int | None  # Chooses the colour and the marker. None gives dashes, for a bound.
    values: dict[float, float] = attrs.Factory(dict)
    means: dict[float, Estimate] = attrs.Factory(dict)  # What the values are the upper ends of.


@attrs.frozen
class ChartGroup:
    """Charts that stand side by side, and so share their vertical axis."""

    title: str
    explanation: str
    figures: dict[str, Figure]  # By a caption that tells each from the others.


@attrs.frozen
class DotRow:
    name: str
    mean: Estimate
    hardest: Estimate | None  # The mean against the hardest adversary.


@attrs.frozen
class GridCell:
    text: str = ""
    detail: str = ""  # A second line, in smaller type.
    shade: tuple[str, float] | None = None  # The background's colour and opacity.
    match: str | None = None  # The ID of the match that the cell links to.


@attrs.frozen
class Grid:
    title: str
    corner: str  # The text above the rows' names.
    columns: list[str]
    rows: list[tuple[str, list[GridCell]]]
    note: str  # How to read the grid.
    setting: Setting


def best_only_note(shown: int, count: int) -> str:
    """The note for a figure that leaves out some contestants, or else an empty string."""
    return f"The best {shown} of {count:,} contestants." if count > shown else ""


def setting_note(setting: Setting) -> str:
    """A figure in a paper has no title, so a note names its setting."""
    return f"With {setting}." if setting else ""


def ends_of(mean: Estimate) -> tuple[float, ...]:
    return mean.lower, mean.upper, *(mean.interval or ())


def mean_lines(mean: Estimate, axis: Axis, colour: str, at: float, **style: object) -> Markup:
    """A line in `style` for a mean's interval, and a bar if the mean is known only as a range.

    Both run along the axis, and `at` is their other coordinate.
    """

    def along(low: float, high: float, /, **style: object) -> Markup:
        if axis.end < axis.start:  # A vertical axis runs upwards, against the drawing's y.
            return line(at, axis(low), at, axis(high), **style)
        return line(axis(low), at, axis(high), at, **style)

    drawn = along(*mean.interval, **style) if mean.interval else Markup()
    if mean.lower != mean.upper:
        drawn += along(mean.lower, mean.upper, stroke=colour, **_RANGE)
    return drawn


def mean_key(means: Sequence[Estimate]) -> list[KeyEntry]:
    entries = []
    if any(mean.interval for mean in means):
        entries.append((line(-9, 0, 9, 0), "95% interval of the average"))
    if any(mean.lower != mean.upper for mean in means):
        entries.append(
            (line(-9, 0, 9, 0, stroke=svg.BLUE, **_RANGE), "average known only as a range")
        )
    return entries


def optimum_line(x: float, top: float, bottom: float) -> tuple[Markup, KeyEntry]:
    """A vertical line at the optimum's score, and its entry in the key."""
    style = {"stroke_dasharray": "3 2"}
    return line(x, top, x, bottom, **style), (line(0, -6, 0, 7, **style), "the optimum")


def x_axis(axis: Axis, name: str, top: float, bottom: float) -> Markup:
    """Vertical grid lines, with their values and the axis's name in the 40 units below them."""
    parts, last_end = [], 0.0
    for tick in axis.scale.ticks:
        x, half = axis(tick), svg.text_width(tick_text(tick)) / 2
        parts.append(svg.grid_line(x, top, x, bottom + 3))
        if (middle := min(x, WIDTH - half)) - half >= last_end:
            parts.append(text(middle, bottom + 12, tick_text(tick)))
            last_end = middle + half + 4
    name = axis.scale.named(name)
    middle = min((axis.start + axis.end) / 2, WIDTH - svg.text_width(name) / 2)
    return Markup().join([*parts, text(middle, bottom + 29, name)])


def y_axis_width(scale: Scale) -> float:
    return 26 + max(svg.text_width(tick_text(tick)) for tick in scale.ticks)


def y_axis(axis: Axis, name: str, right: float) -> Markup:
    left, middle = y_axis_width(axis.scale), (axis.start + axis.end) / 2
    parts = [text(-middle, 8, axis.scale.named(name), transform="rotate(-90)")]
    for tick in axis.scale.ticks:
        y = axis(tick)
        parts += [svg.grid_line(left, y, right, y), text(left - 6, y, tick_text(tick), "end")]
    return Markup().join(parts)


def series_chart(
    title: str,
    axis_names: tuple[str, str],
    x_ticks: Mapping[float, str],
    all_series: Sequence[Series],
    y_scale: Scale,
    *,
    is_joined: bool,
    note: str = "",
) -> Figure:
    """`x_ticks` maps positions on the x axis, from 0 to 1, to their labels.

    Unless the series are joined by lines, each position is a category with its marks side by side.
    """
    left, right, top, bottom = y_axis_width(y_scale), WIDTH - 4, 10, 220
    slot = (right - left) / max(len(x_ticks), 1)
    margin = 16 if is_joined else slot / 2

    def x(position: float) -> float:
        return left + margin + position * (right - left - 2 * margin)

    y = Axis(y_scale, bottom, top)
    parts = [y_axis(y, axis_names[1], right)]
    widest = max(map(svg.text_width, x_ticks.values()), default=0)
    label_rows = 1 if widest < slot - 4 else 2
    for at, (position, label) in enumerate(x_ticks.items()):
        label = svg.fitted(label, slot * label_rows - 4)
        half = svg.text_width(label) / 2
        middle = min(max(x(position), half), WIDTH - half)
        parts.append(line(x(position), bottom, x(position), bottom + 4))
        parts.append(text(middle, bottom + 14 + 14 * (at % label_rows), label))
    axis_name_y = bottom + 17 + 14 * label_rows
    parts.append(text((left + right) / 2, axis_name_y, axis_names[0]))

    marked = [series.name for series in all_series if series.style is not None]
    step = 0 if is_joined else min(10, 0.7 * slot / max(len(marked), 1))
    dashes, entries = itertools.cycle(svg.DASHES), []
    for series in all_series:
        if series.style is None:
            points = [(x(at), y(value)) for at, value in sorted(series.values.items())]
            drawn, symbol = _bound_series(points, next(dashes), None if is_joined else 0.4 * slot)
            drawn += [mean_lines(m, y, "currentColor", x(at)) for at, m in series.means.items()]
        else:
            shift = step * (marked.index(series.name) - (len(marked) - 1) / 2)
            across = {at: x(at) + shift for at in sorted(series.values)}
            drawn, symbol = _marked_series(series, series.style, across, y, is_joined=is_joined)
        parts += drawn
        entries.append((symbol, series.name))
    meanings = mean_key([mean for series in all_series for mean in series.means.values()])
    entries += [(tag("g", s, transform="rotate(90) scale(0.7 1)"), words) for s, words in meanings]
    key, height = svg.key(axis_name_y + 14, entries, note)
    return Figure.of(title, height, [*parts, *key])


def _polyline(points: Sequence[tuple[float, float]], stroke: Mapping[str, object]) -> Markup:
    coordinates = " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
    return tag("polyline", points=coordinates, fill="none", **stroke)


def _bound_series(
    points: Sequence[tuple[float, float]], dashes: str, reach: float | None
) -> tuple[list[Markup], Markup]:
    """Dashes through all the points, or `reach` to each side of each, and their key symbol."""
    stroke = {"stroke": "currentColor", "stroke_width": 1.3, "stroke_dasharray": dashes}
    symbol = line(-10, 0, 10, 0, **stroke)
    if reach is None:
        return [_polyline(points, stroke)], symbol
    return [line(x - reach, y, x + reach, y, **stroke) for x, y in points], symbol


def _marked_series(
    series: Series, style: int, across: Mapping[float, float], y: Axis, *, is_joined: bool
) -> tuple[list[Markup], Markup]:
    """A contestant's marks, and its key symbol. `across` has the x of each of its positions."""
    colour = svg.COLOURS[style % len(svg.COLOURS)]
    stroke = {"stroke": colour, "stroke_width": 1.3}
    points = [(x, y(series.values[at])) for at, x in across.items()]
    # In grey, the shape and whether it is hollow must tell the series apart.
    reuses, shape = divmod(style, len(svg.MARKERS))
    symbol, *drawn = (
        svg.marker(*point, svg.MARKERS[shape], colour, is_hollow=reuses % 2 == 1)
        for point in [(0, 0), *points]
    )
    drawn += [mean_lines(m, y, colour, across[at], **stroke) for at, m in series.means.items()]
    if is_joined:
        return [*drawn, _polyline(points, stroke)], symbol + line(-10, 0, 10, 0, **stroke)
    return drawn, symbol


def dot_plot(
    title: str, axis: str, rows: Sequence[DotRow], optimum: float | None, note: str = ""
) -> Figure:
    """A row for each contestant, with a dot at its mean. `optimum` is a score to mark."""
    values = [end for row in rows for end in ends_of(row.mean)]
    values += [row.hardest.upper for row in rows if row.hardest]
    scale = Scale.around(values if optimum is None else [*values, optimum])
    names = [svg.fitted(row.name, _WIDEST_NAME) for row in rows]
    left, right = 16 + max(map(svg.text_width, names)), WIDTH - 12
    row_height = 26 if len(rows) <= 10 else 18
    bottom = 4 + row_height * len(rows)
    x = Axis(scale, left, right)
    parts = [x_axis(x, axis, 2, bottom)]
    for at, (name, row) in enumerate(zip(names, rows, strict=True)):
        y, mean = 3 + row_height * (at + 0.5), row.mean
        parts += [text(left - 12, y, name, "end"), svg.grid_line(left, y, right, y)]
        parts.append(mean_lines(mean, x, svg.BLUE, at=y))
        if row.hardest:
            parts.append(
                svg.marker(x(row.hardest.upper), y, svg.DIAMOND, svg.ORANGE, is_hollow=True)
            )
        parts.append(svg.marker(x(mean.upper), y, svg.CIRCLE, svg.BLUE))
    entries = [(svg.marker(0, 0, svg.CIRCLE, svg.BLUE), AVERAGE.heading)]
    entries += mean_key([row.mean for row in rows])
    if any(row.hardest for row in rows):
        symbol = svg.marker(0, 0, svg.DIAMOND, svg.ORANGE, is_hollow=True)
        entries.append((symbol, f"{WORST_AVERAGE.heading}, against its hardest adversary"))
    if optimum is not None:
        drawn, entry = optimum_line(x(optimum), 2, bottom)
        parts.append(drawn)
        entries.append(entry)
    key, height = svg.key(bottom + 42, entries, note)
    return Figure.of(title, height, [*parts, *key])


def grid_figure(grid: Grid) -> Figure:
    """Columns that don't fit continue below. Rows past a page's height are left out."""
    cells = [cell for _, row in grid.rows for cell in row]
    texts = {words for cell in cells for words in (cell.text, cell.detail)}
    row_names = [grid.corner, *(name for name, _ in grid.rows)]
    left = 8 + min(max(map(svg.text_width, row_names)), 0.8 * _WIDEST_NAME)
    widest_heading = max(svg.text_width(name, SMALL_FONT_SIZE) for name in grid.columns)
    narrowest = 6 + max(
        *(svg.text_width(t, SMALL_FONT_SIZE) for t in texts), min(widest_heading, 64)
    )
    panel_count = -(-len(grid.columns) // max(int((WIDTH - left) / narrowest), 1))
    per_panel = -(-len(grid.columns) // panel_count)
    width = (WIDTH - left) / per_panel
    headings = [svg.wrap(name, width - 3, SMALL_FONT_SIZE) for name in grid.columns]
    heading_height = 13 * max(map(len, headings)) + 6
    rows = grid.rows[: max(int((_TALLEST_GRID / panel_count - heading_height - 8) / 32), 3)]

    def stacked(x: float, middle: float, lines: Sequence[str], anchor: str = "middle") -> Markup:
        first = middle - 6.5 * (len(lines) - 1)
        return Markup().join(
            text(x, first + 13 * at, each, anchor) for at, each in enumerate(lines)
        )

    parts, y = [], 0.0
    for first in range(0, len(grid.columns), per_panel):
        panel = slice(first, first + per_panel)
        y += heading_height
        parts.append(text(left - 6, y - 9, grid.corner, "end"))
        for column, lines in enumerate(headings[panel]):
            parts.append(stacked(left + (column + 0.5) * width, y - 3 - 6.5 * len(lines), lines))
        for name, row in rows:
            lines = svg.wrap(name, left - 8, SMALL_FONT_SIZE, most_lines=2)
            height = 32 if len(lines) > 1 or any(cell.detail for cell in row) else 22
            parts.append(stacked(left - 6, y + height / 2, lines, "end"))
            for column, cell in enumerate(row[panel]):
                x = left + column * width
                colour, opacity = cell.shade or ("none", 0)
                box = {"x": x + 1, "y": y + 1, "width": width - 2, "height": height - 2}
                parts.append(tag("rect", fill=colour, opacity=opacity, **box))
                lines = [words for words in (cell.text, cell.detail) if words]
                parts.append(stacked(x + width / 2, y + height / 2, lines))
            y += height
        y += 8
    left_out = f"The first {len(rows)} of {len(grid.rows):,} rows. " * (len(rows) < len(grid.rows))
    key, bottom = svg.key(y, [], left_out + grid.note)
    table = tag("g", Markup().join(parts), font_size=SMALL_FONT_SIZE)
    return svg.with_note(Figure.of(grid.title, bottom, [table, *key]), setting_note(grid.setting))
