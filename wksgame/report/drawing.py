"""Drawing figures as self-contained SVG, so that one drawing serves both a page and a paper.

Text and lines use `currentColor`, which is black in a saved file and follows a page's theme.
Bare numbers in this module are distances in pixels.
"""

import base64
import itertools
import math
import re
from collections.abc import Mapping, Sequence

import attrs
from markupsafe import Markup

from ..model.confidence import Estimate
from ..text import printable
from .scales import Scale, tick_text

# Based on Okabe and Ito's palette for colour-blind readers.
_COLOURS = ("#1a85c8", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#8e7cc3")
_MARKERS = (  # SVG paths: a circle, a square, a triangle, a diamond and an inverted triangle.
    "m-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0",
    "m-3-3h6v6h-6z",
    "m0-4 4 7h-8z",
    "m0-4.5 4.5 4.5-4.5 4.5-4.5-4.5z",
    "m0 4 4-7h-8z",
)
_WIDTH, _LINE_HEIGHT = 440, 17
_LETTER_WIDTH = 6.9  # A generous estimate, since text can't be measured here.


@attrs.frozen
class Figure:
    title: str
    svg: Markup

    @property
    def file_name(self) -> str:
        return re.sub(r"\W+", "-", self.title.lower()).strip("-")[:80] + ".svg"

    @property
    def data_url(self) -> str:
        return f"data:image/svg+xml;base64,{base64.b64encode(self.svg.encode()).decode()}"


@attrs.frozen
class Series:
    """One line of a chart. Both mappings are keyed by the position on the x axis, from 0 to 1."""

    name: str
    style: int | None  # Chooses the colour and the marker. None gives a dashed line, for a bound.
    values: dict[float, float] = attrs.Factory(dict)
    intervals: dict[float, tuple[float, float]] = attrs.Factory(dict)


@attrs.frozen
class GridCell:
    text: str = ""
    detail: str = ""  # A second line, in smaller type.
    colours: tuple[str, str] | None = None  # The background and the text.
    match: str | None = None  # The ID of the match that the cell links to.


@attrs.frozen
class Grid:
    title: str
    corner: str  # The text above the rows' names.
    columns: list[str]
    rows: list[tuple[str, list[GridCell]]]


def _tag(name: str, content: str = "", /, **attributes: object) -> Markup:
    pairs = (
        Markup(' {}="{}"').format(key.replace("_", "-"), round(v, 1) if isinstance(v, float) else v)
        for key, v in attributes.items()
    )
    return Markup("<{0}{1}>{2}</{0}>").format(name, Markup().join(pairs), content)


def _text(x: float, y: float, words: str, anchor: str = "middle", **attributes: object) -> Markup:
    return _tag("text", printable(words), x=x, y=y + 4, text_anchor=anchor, **attributes)


def _line(x1: float, y1: float, x2: float, y2: float, **style: object) -> Markup:
    style = style or {"stroke": "currentColor", "opacity": ".18"}
    return _tag("line", x1=x1, y1=y1, x2=x2, y2=y2, **style)


def _shorten(name: str, most: int = 34) -> str:
    return name if len(name) <= most else f"{name[: most // 2]}…{name[1 - most // 2 :]}"


def _figure(title: str, width: float, height: float, parts: Sequence[Markup]) -> Figure:
    svg = _tag(
        "svg",
        Markup().join([_tag("title", printable(title)), *parts]),
        xmlns="http://www.w3.org/2000/svg",
        viewBox=f"0 0 {width:.0f} {height:.0f}",
        width=round(width),
        height=round(height),
        role="img",
        fill="currentColor",
        font_family="Helvetica, Arial, sans-serif",
        font_size=12,
    )
    return Figure(title, svg)


def line_chart(
    title: str,
    axis_names: tuple[str, str],
    x_ticks: Mapping[float, str],
    all_series: Sequence[Series],
    y_scale: Scale,
) -> Figure:
    """`x_ticks` maps positions on the x axis, from 0 to 1, to their labels."""
    left, right, top, bottom = 62, _WIDTH - 26, 10, 230

    def x(position: float) -> float:
        return left + 14 + position * (right - left - 14)

    def y(value: float) -> float:
        return bottom - y_scale(value) * (bottom - top)

    parts = [_text(-(top + bottom) / 2, 9, axis_names[1], transform="rotate(-90)")]
    for tick in y_scale.ticks:
        parts.append(_line(left, y(tick), right + 14, y(tick)))
        parts.append(_text(left - 6, y(tick), tick_text(tick), "end"))
    widest = max(map(len, x_ticks.values())) * _LETTER_WIDTH
    label_rows = 2 if len(x_ticks) > 1 and widest > (right - left) / len(x_ticks) else 1
    for at, (position, label) in enumerate(x_ticks.items()):
        would_overflow = position == 1 and len(label) > 7
        label_x, anchor = (x(position) + 24, "end") if would_overflow else (x(position), "middle")
        label_y = bottom + 14 + 14 * (at % label_rows)
        parts.append(_line(x(position), bottom, x(position), bottom + 4, stroke="currentColor"))
        parts.append(_text(label_x, label_y, _shorten(label, 16), anchor))
    axis_name_y = bottom + 18 + 14 * label_rows
    parts.append(_text((left + right) / 2, axis_name_y, axis_names[0]))

    legend_columns = 2 if max(len(series.name) for series in all_series) < 26 else 1
    dashes = itertools.cycle(("6 4", "2 3"))
    for at, series in enumerate(all_series):
        row, column = divmod(at, legend_columns)
        legend_x, legend_y = 14 + column * _WIDTH / 2, axis_name_y + 22 + row * _LINE_HEIGHT
        points = [(x(position), y(value)) for position, value in sorted(series.values.items())]
        coordinates = " ".join(f"{a:.1f},{b:.1f}" for a, b in points)
        shapes = [_tag("polyline", points=coordinates, fill="none")]
        for position, (low, high) in series.intervals.items():
            shapes.append(_line(x(position), y(low), x(position), y(high), opacity=1))
        shapes.append(_line(legend_x - 10, legend_y, legend_x + 12, legend_y, opacity=1))
        if series.style is None:
            style = {"stroke": "currentColor", "stroke_dasharray": next(dashes)}
        else:
            colour = _COLOURS[series.style % len(_COLOURS)]
            marker = _MARKERS[series.style % len(_MARKERS)]
            style = {"stroke": colour, "fill": colour}
            points.append((legend_x + 1, legend_y))
            path = "".join(f"M{a:.1f} {b:.1f}{marker}" for a, b in points)
            shapes.append(_tag("path", d=path, stroke="none"))
        parts.append(_tag("g", Markup().join(shapes), stroke_width="1.6", **style))
        parts.append(_text(legend_x + 18, legend_y, _shorten(series.name, 58), "start"))
    legend_height = math.ceil(len(all_series) / legend_columns) * _LINE_HEIGHT
    return _figure(title, _WIDTH, axis_name_y + 20 + legend_height, parts)


def dot_plot(title: str, axis: str, means: Mapping[str, Estimate]) -> Figure:
    """A row for each name, with a dot at its mean and a line along its confidence interval."""
    ends = (end for m in means.values() for end in (m.lower, m.upper, *(m.interval or ())))
    scale = Scale.around(ends)
    left = 12 + _LETTER_WIDTH * max(len(_shorten(name, 28)) for name in means)
    right, bottom = _WIDTH - 20, 6 + 20 * len(means)

    def x(value: float) -> float:
        return left + scale(value) * (right - left)

    parts = [_text((left + right) / 2, bottom + 30, axis + ", log scale" * scale.is_logarithmic)]
    for tick in scale.ticks:
        parts.append(_line(x(tick), 2, x(tick), bottom + 4))
        parts.append(_text(x(tick), bottom + 13, tick_text(tick)))
    for at, (name, mean) in enumerate(means.items()):
        y = 14 + 20 * at
        parts.append(_text(left - 10, y, _shorten(name, 28), "end"))
        if interval := mean.interval:
            parts.append(_line(x(interval[0]), y, x(interval[1]), y, stroke="currentColor"))
        # The dot is a short, thick line, so that it stretches where the mean is a range.
        dot = {"stroke": _COLOURS[0], "stroke_width": 8, "stroke_linecap": "round"}
        parts.append(_line(x(mean.lower), y, x(mean.upper) + 0.1, y, **dot))
    return _figure(title, _WIDTH, bottom + 42, parts)


def grid_figure(grid: Grid) -> Figure:
    cells = [cell for _, row in grid.rows for cell in row]
    texts = [*map(_shorten, grid.columns), *(text for c in cells for text in (c.text, c.detail))]
    row_names = [grid.corner, *(name for name, _ in grid.rows)]
    left = 12 + _LETTER_WIDTH * max(len(_shorten(name)) for name in row_names)
    width = 14 + _LETTER_WIDTH * max(map(len, texts), default=0)
    height = 36 if any(cell.detail for cell in cells) else 24

    parts = [_text(left - 8, 12, grid.corner, "end")]
    for column, name in enumerate(grid.columns):
        parts.append(_text(left + (column + 0.5) * width, 12, _shorten(name)))
    for at, (name, row) in enumerate(grid.rows):
        y = 24 + at * height
        parts.append(_text(left - 8, y + height / 2, _shorten(name), "end"))
        for column, cell in enumerate(row):
            fill, text_colour = cell.colours or ("none", "currentColor")
            x = left + column * width
            centre, text_y = x + width / 2, y + (12 if cell.detail else height / 2)
            box = _tag("rect", x=x + 1, y=y + 1, width=width - 2, height=height - 2, fill=fill)
            parts += [box, _text(centre, text_y, cell.text, fill=text_colour)]
            if cell.detail:
                parts.append(_text(centre, y + 25, cell.detail, fill=text_colour, font_size=10))
    size = left + len(grid.columns) * width + 2, 26 + len(grid.rows) * height
    return _figure(grid.title, *size, parts)
