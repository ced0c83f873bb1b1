"""Figures as SVG that stands alone, so that what a page shows is what a paper gets.

Ink is `currentColor`: black in a file of its own, and the page's ink, light or dark, within one.
"""

import base64
import itertools
import re
from collections.abc import Iterator, Mapping, Sequence

import attrs
from markupsafe import Markup

from ..model.intervals import Estimate
from ..text import printable
from .scales import Scale, tick_text

# After Okabe and Ito's palette for colour-blind readers. Shapes tell the lines apart as well.
_COLOURS = ("#1a85c8", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#8e7cc3")
_SHAPES = (
    "m-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0",
    "m-3-3h6v6h-6z",
    "m0-4 4 7h-8z",
    "m0-4.5 4.5 4.5-4.5 4.5-4.5-4.5z",
    "m0 4 4-7h-8z",
)
_WIDTH, _LINE, _LETTER = 440, 17, 6.9  # The last is a generous width for a letter.
_LONGEST_NAME = 34


@attrs.frozen
class Figure:
    title: str
    svg: Markup

    @property
    def file_name(self) -> str:
        return re.sub(r"\W+", "-", self.title.lower()).strip("-")[:80] + ".svg"

    @property
    def address(self) -> str:
        return f"data:image/svg+xml;base64,{base64.b64encode(self.svg.encode()).decode()}"


@attrs.frozen
class Line:
    """Values by their place along the axis. Without a `style` it is a bound, and is dashed."""

    name: str
    style: int | None
    values: dict[float, float] = attrs.Factory(dict)
    intervals: dict[float, tuple[float, float]] = attrs.Factory(dict)


@attrs.frozen
class Cell:
    """`match` names the one that stands for it, which a page links to."""

    text: str = ""
    detail: str = ""
    colours: tuple[str, str] | None = None
    match: str | None = None


@attrs.frozen
class Grid:
    title: str
    corner: str
    columns: list[str]
    rows: list[tuple[str, list[Cell]]]


def _tag(name: str, content: str = "", /, **attributes: object) -> Markup:
    pairs = (
        Markup(' {}="{}"').format(key.replace("_", "-"), round(v, 1) if isinstance(v, float) else v)
        for key, v in attributes.items()
    )
    return Markup("<{0}{1}>{2}</{0}>").format(name, Markup().join(pairs), content)


def _text(x: float, y: float, words: str, anchor: str = "middle", **attributes: object) -> Markup:
    return _tag("text", printable(words), x=x, y=y + 4, text_anchor=anchor, **attributes)


def _rule(x1: float, y1: float, x2: float, y2: float, **style: object) -> Markup:
    style = style or {"stroke": "currentColor", "opacity": ".18"}
    return _tag("line", x1=x1, y1=y1, x2=x2, y2=y2, **style)


def _cut(name: str, most: int = _LONGEST_NAME) -> str:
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
    title: str, axes: tuple[str, str], ticks: Mapping[float, str], lines: Sequence[Line], up: Scale
) -> Figure:
    """Places along the first axis run from 0 to 1."""
    left, right, top, bottom = 62, _WIDTH - 26, 10, 230

    def x(place: float) -> float:
        return left + 14 + place * (right - left - 14)

    def y(value: float) -> float:
        return bottom - up(value) * (bottom - top)

    parts = [_text(-(top + bottom) / 2, 9, axes[1], transform="rotate(-90)")]
    for tick in up.ticks:
        parts += [
            _rule(left, y(tick), right + 14, y(tick)),
            _text(left - 6, y(tick), tick_text(tick), "end"),
        ]
    widest = max(map(len, ticks.values())) * _LETTER
    tiers = 2 if len(ticks) > 1 and widest > (right - left) / len(ticks) else 1
    for at, (place, words) in enumerate(ticks.items()):
        anchor = "end" if place == 1 and len(words) > 7 else "middle"
        parts.append(_rule(x(place), bottom, x(place), bottom + 4, stroke="currentColor"))
        parts.append(
            _text(
                x(place) + 24 * (anchor == "end"),
                bottom + 14 + 14 * (at % tiers),
                _cut(words, 16),
                anchor,
            )
        )
    below = bottom + 18 + 14 * tiers
    parts.append(_text((left + right) / 2, below, axes[0]))

    across = 2 if max(len(line.name) for line in lines) < 26 else 1
    dashes = itertools.cycle(("6 4", "2 3"))
    for at, line in enumerate(lines):
        key_x, key_y = 14 + at % across * _WIDTH / 2, below + 22 + at // across * _LINE
        points = [(x(place), y(value)) for place, value in sorted(line.values.items())]
        marks = [
            _tag("polyline", points=" ".join(f"{a:.1f},{b:.1f}" for a, b in points), fill="none")
        ]
        marks += [
            _rule(x(p), y(low), x(p), y(high), opacity=1)
            for p, (low, high) in line.intervals.items()
        ]
        marks.append(_rule(key_x - 10, key_y, key_x + 12, key_y, opacity=1))
        if line.style is None:
            look = {"stroke": "currentColor", "stroke_dasharray": next(dashes)}
        else:
            colour, shape = _COLOURS[line.style % len(_COLOURS)], _SHAPES[line.style % len(_SHAPES)]
            look = {"stroke": colour, "fill": colour}
            outline = "".join(f"M{a:.1f} {b:.1f}{shape}" for a, b in [*points, (key_x + 1, key_y)])
            marks.append(_tag("path", d=outline, stroke="none"))
        parts.append(_tag("g", Markup().join(marks), stroke_width="1.6", **look))
        parts.append(_text(key_x + 18, key_y, _cut(line.name, 58), "start"))
    return _figure(title, _WIDTH, below + 20 + -(-len(lines) // across) * _LINE, parts)


def dot_plot(title: str, axis: str, means: Mapping[str, Estimate]) -> Figure:
    """A row for each name, with its mean and its interval."""
    scale = Scale.around(
        end for m in means.values() for end in (m.lower, m.upper, *(m.interval or ()))
    )
    left = 12 + _LETTER * max(len(_cut(name, 28)) for name in means)
    right, bottom = _WIDTH - 20, 6 + 20 * len(means)

    def x(value: float) -> float:
        return left + scale(value) * (right - left)

    parts = [_text((left + right) / 2, bottom + 30, axis + ", log scale" * scale.is_logarithmic)]
    for tick in scale.ticks:
        parts += [
            _rule(x(tick), 2, x(tick), bottom + 4),
            _text(x(tick), bottom + 13, tick_text(tick)),
        ]
    for at, (name, mean) in enumerate(means.items()):
        y = 14 + 20 * at
        parts.append(_text(left - 10, y, _cut(name, 28), "end"))
        if mean.interval:
            parts.append(
                _rule(x(mean.interval[0]), y, x(mean.interval[1]), y, stroke="currentColor")
            )
        dot = {"stroke": _COLOURS[0], "stroke_width": 8, "stroke_linecap": "round"}
        parts.append(_rule(x(mean.lower), y, x(mean.upper) + 0.1, y, **dot))
    return _figure(title, _WIDTH, bottom + 42, parts)


def grid_figure(grid: Grid) -> Figure:
    cells = [cell for _, row in grid.rows for cell in row]
    texts = [
        *map(_cut, grid.columns),
        *(text for cell in cells for text in (cell.text, cell.detail)),
    ]
    left = 12 + _LETTER * max(len(_cut(name)) for name in (grid.corner, *(n for n, _ in grid.rows)))
    width = 14 + _LETTER * max(map(len, texts), default=0)
    height = 36 if any(cell.detail for cell in cells) else 24

    def parts() -> Iterator[Markup]:
        yield _text(left - 8, 12, grid.corner, "end")
        for column, name in enumerate(grid.columns):
            yield _text(left + (column + 0.5) * width, 12, _cut(name))
        for at, (name, row) in enumerate(grid.rows):
            top = 24 + at * height
            yield _text(left - 8, top + height / 2, _cut(name), "end")
            for column, cell in enumerate(row):
                fill, ink = cell.colours or ("none", "currentColor")
                start = left + column * width
                yield _tag(
                    "rect", x=start + 1, y=top + 1, width=width - 2, height=height - 2, fill=fill
                )
                yield _text(
                    start + width / 2,
                    top + (12 if cell.detail else height / 2),
                    cell.text,
                    fill=ink,
                )
                if cell.detail:
                    yield _text(start + width / 2, top + 25, cell.detail, fill=ink, font_size=10)

    size = left + len(grid.columns) * width + 2, 26 + len(grid.rows) * height
    return _figure(grid.title, *size, list(parts()))
