"""The parts of every figure: SVG shapes, text that fits, and the key under a chart.

One drawing serves both a page and a paper. Text and lines use `currentColor`, which is black in a
saved file and follows a page's theme. Bare numbers are distances in the drawing's own units.
"""

import base64
import re
from collections.abc import Iterable, Sequence
from typing import TypeAlias

import attrs
from markupsafe import Markup

from ...text import printable

# A figure is printed as wide as a column, which makes its text 7.9 points and its small text 7.3.
COLUMN_POINTS = 3.3 * 72
WIDTH, FONT_SIZE, SMALL_FONT_SIZE, LINE_HEIGHT = 360, 12, 11, 15

# Based on Okabe and Ito's palette for colour-blind readers.
COLOURS = ("#1a85c8", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#8e7cc3")
BLUE, ORANGE, GREEN = COLOURS[:3]
MARKERS = (  # SVG paths: a circle, a diamond, a square, a triangle and an inverted triangle.
    "m-3.8 0a3.8 3.8 0 1 0 7.6 0a3.8 3.8 0 1 0-7.6 0",
    "m0-5 5 5-5 5-5-5z",
    "m-3.3-3.3h6.6v6.6h-6.6z",
    "m0-4 4 7h-8z",
    "m0 4 4-7h-8z",
)
CIRCLE, DIAMOND, SQUARE = MARKERS[:3]
DASHES = ("6 3", "1.5 2.5", "8 2.5 1.5 2.5", "3 3", "14 3")

_LONGEST_FILE_STEM = 100  # In bytes, which is how file systems count.
_KEY_INDENT = 27

# A symbol that is drawn around (0, 0), and its meaning.
KeyEntry: TypeAlias = tuple[Markup, str]


@attrs.frozen
class Figure:
    title: str
    height: int
    content: Markup

    @classmethod
    def of(cls, title: str, height: float, parts: Iterable[Markup]) -> "Figure":
        return cls(title, round(height), Markup().join(parts))

    def svg(self, unit: str = "pt") -> Markup:
        """The whole image, whose size is the number of points followed by `unit`."""
        return tag(
            "svg",
            tooltip(self.title) + self.content,
            xmlns="http://www.w3.org/2000/svg",
            viewBox=f"0 0 {WIDTH} {self.height}",
            width=f"{COLUMN_POINTS:.1f}{unit}",
            height=f"{COLUMN_POINTS * self.height / WIDTH:.1f}{unit}",
            role="img",
            fill="currentColor",
            font_family="Helvetica, Arial, Liberation Sans, sans-serif",
            font_size=FONT_SIZE,
        )

    @property
    def file_stem(self) -> str:
        words = re.sub(r"\W+", "-", self.title.lower())
        return words.encode()[:_LONGEST_FILE_STEM].decode(errors="ignore").strip("-")

    @property
    def data_url(self) -> str:
        return f"data:image/svg+xml;base64,{base64.b64encode(self.svg().encode()).decode()}"


def tag(name: str, content: str = "", /, **attributes: object) -> Markup:
    pairs = (
        Markup(' {}="{}"').format(key.replace("_", "-"), round(v, 2) if isinstance(v, float) else v)
        for key, v in attributes.items()
    )
    return Markup("<{0}{1}>{2}</{0}>").format(name, Markup().join(pairs), content)


def tooltip(words: str) -> Markup:
    return tag("title", printable(words))


def text(x: float, y: float, words: str, anchor: str = "middle", **attributes: object) -> Markup:
    """One line of text, whose middle is at the height `y`."""
    return tag("text", printable(words), x=x, y=y + 4, text_anchor=anchor, **attributes)


def line(x1: float, y1: float, x2: float, y2: float, **style: object) -> Markup:
    return tag("line", x1=x1, y1=y1, x2=x2, y2=y2, **{"stroke": "currentColor", **style})


def grid_line(x1: float, y1: float, x2: float, y2: float) -> Markup:
    return line(x1, y1, x2, y2, opacity=0.14)


def marker(x: float, y: float, shape: str, colour: str, *, is_hollow: bool = False) -> Markup:
    paint = {"fill": "none", "stroke": colour, "stroke_width": 1.4}
    return tag("path", d=f"M{x:.1f} {y:.1f}{shape}", **(paint if is_hollow else {"fill": colour}))


def _letter_width(letter: str) -> float:
    """Roughly Helvetica's width, as a share of the font's size. Text can't be measured here."""
    if letter in "fijlrtI .,:;!|'/\\()[]-":
        return 0.31
    if letter.isascii() and letter not in "mwMW@%":
        return 0.73 if letter.isupper() or letter == "&" else 0.57
    return 0.66 if letter.islower() and not letter.isascii() else 1.0


def text_width(words: str, size: float = FONT_SIZE) -> float:
    return size * sum(map(_letter_width, printable(words)))


def fitted(name: str, width: float, size: float = FONT_SIZE) -> str:
    """The name, without its middle if it is too wide. Similar names mostly differ at an end."""
    shown, kept = name, min(len(name), int(width))
    while kept > 1 and text_width(shown, size) > width:
        kept -= 1
        shown = f"{name[: kept - kept // 2]}…{name[len(name) - kept // 2 :]}"
    return shown


def wrap(words: str, width: float, size: float = FONT_SIZE, most_lines: int = 3) -> list[str]:
    """Lines that fit the width, broken after a space or a comma."""
    lines = [""]
    for piece in re.findall(r"[^ ,]*[ ,]+|[^ ,]+", words):
        is_full = lines[-1] and text_width(lines[-1] + piece.rstrip(), size) > width
        if is_full and len(lines) < most_lines:
            lines.append("")
        lines[-1] += piece
    return [fitted(each.rstrip(), width, size) for each in lines]


def with_note(figure: Figure, note: str) -> Figure:
    """The figure with a note below it, if there is one."""
    parts, height = key(figure.height, [], note)
    return Figure.of(figure.title, height, [figure.content, *parts]) if note else figure


def key(top: float, entries: Sequence[KeyEntry], note: str = "") -> tuple[list[Markup], float]:
    """The key under a chart, and the height at which it ends. Short entries share a line."""
    parts, x, y = [], 0.0, top + LINE_HEIGHT / 2
    for symbol, meaning in entries:
        indent = _KEY_INDENT if symbol else 2
        shown = fitted(meaning, WIDTH - indent, SMALL_FONT_SIZE)
        width = indent + text_width(shown, SMALL_FONT_SIZE)
        if x and x + width > WIDTH:
            x, y = 0.0, y + LINE_HEIGHT + 1
        parts.append(tag("g", symbol, transform=f"translate({x + 12:.1f} {y:.1f})"))
        parts.append(text(x + indent, y, shown, "start", font_size=SMALL_FONT_SIZE))
        x += width + 8
    y -= 0 if entries else LINE_HEIGHT
    for words in wrap(note, WIDTH - 4, SMALL_FONT_SIZE) if note else ():
        y += LINE_HEIGHT
        parts.append(text(2, y, words, "start", font_size=SMALL_FONT_SIZE, font_style="italic"))
    return parts, y + LINE_HEIGHT / 2 + 2
