"""Showing text that may be huge, broken or full of escape codes."""

import html
import itertools
import re
import reprlib
import shutil
import textwrap
from collections.abc import Container, Iterable, Sequence

_UNBREAKABLE = re.compile(r"[^ ,/]*[ ,/]+|[^ ,/]+")  # A word, with any spaces, commas or slashes.
_WRAP_FIRST_WIDTH = 30  # A column wider than this is wrapped before any column is dropped.
_GAP = 2  # Spaces between columns.

_SURROGATE = re.compile("[\ud800-\udfff]")

_SHORT = reprlib.Repr()
_SHORT.maxstring = _SHORT.maxother = 80


def short_repr(value: object) -> str:
    """A short repr of a value that may be huge or broken."""
    try:
        return printable(_SHORT.repr(value))
    except Exception:
        return f"<{type(value).__name__}>"


def encodable(text: str) -> str:
    r"""`text` with its lone surrogates spelled out, since UTF-8 and so SQLite can't hold them.

    Python uses them for the bytes of a file's name that aren't UTF-8. The byte 0x81 becomes `\x81`.
    """

    def spelled(surrogate: re.Match[str]) -> str:
        code = ord(surrogate[0])
        return f"\\x{code & 0xFF:x}" if 0xDC80 <= code <= 0xDCFF else f"\\u{code:x}"

    return _SURROGATE.sub(spelled, text)


def printable(text: str) -> str:
    """`text` with its control characters spelled out, so that a terminal only shows them."""
    return "".join(
        char if char.isprintable() or char in "\n\t" else ascii(char)[1:-1]
        for char in encodable(text)
    )


def pluralize(count: int, noun: str) -> str:
    """The count with its noun, as in `1 line` or `2 lines`."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def screen_width() -> int:
    return max(shutil.get_terminal_size().columns, 40)


def wrapped(text: str, indent: str = "") -> str:
    """Prose that fits the screen. Words, such as paths, stay whole."""
    wrapper = textwrap.TextWrapper(
        screen_width(), subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )
    return "\n".join(map(wrapper.fill, printable(text).split("\n")))


def _wrap_cell(cell: str, width: int) -> list[str]:
    """Break after a space, comma or slash, and within a word only if the word is too long."""
    lines = [""]
    for piece in _UNBREAKABLE.findall(cell):
        for part in (piece[index : index + width] for index in range(0, len(piece), width)):
            if lines[-1] and len(lines[-1] + part.rstrip()) > width:
                lines.append("")
            lines[-1] += part if lines[-1] else part.lstrip()
    return [line.rstrip() for line in lines] if len(cell) > width else [cell]


def text_table(
    rows: Sequence[Sequence[str]], right: Container[int] = (), droppable: Sequence[int] = ()
) -> str:
    """Rows as a table of plain text that fits the screen.

    `right` holds the indexes of right-aligned columns. If the table is too wide, the columns in
    `droppable` are dropped in that order, and the widest columns are wrapped.
    """
    cells = [[" ".join(printable(cell).split("\n")) for cell in row] for row in rows]
    widths = dict(enumerate(max(map(len, column)) for column in zip(*cells, strict=True)))
    droppable, room = list(droppable), screen_width() + _GAP  # The last column needs no gap.
    while sum(widths.values()) + _GAP * len(widths) > room and max(widths.values()) > 1:
        widest = max(widths, key=widths.__getitem__)
        if droppable and widths[widest] <= _WRAP_FIRST_WIDTH:
            del widths[droppable.pop(0)]
        else:
            widths[widest] = min(widths[widest] - 1, room)
    lines = []
    for row in cells:
        parts = [_wrap_cell(row[index], width) for index, width in widths.items()]
        for line in itertools.zip_longest(*parts, fillvalue=""):
            padded = (
                part.rjust(width) if index in right else part.ljust(width)
                for part, (index, width) in zip(line, widths.items(), strict=True)
            )
            lines.append((" " * _GAP).join(padded).rstrip())
    return "\n".join(lines)


def html_table(caption: str, rows: Sequence[Sequence[str]], header: Sequence[str] = ()) -> str:
    """An unstyled table for a notebook. Its CSS classes stop MathJax reading `$` as mathematics."""

    def line(tag: str, cells: Sequence[str]) -> str:
        texts = (html.escape(printable(cell)) for cell in cells)
        tags = "".join(f'<{tag} style="text-align:left">{text}</{tag}>' for text in texts)
        return f"<tr>{tags}</tr>"

    head = f"<thead>{line('th', header)}</thead>" if header else ""
    body = "".join(line("td", row) for row in rows)
    title = f"<p><b>{html.escape(printable(caption))}</b></p>"
    return f'<div class="tex2jax_ignore mathjax_ignore">{title}<table>{head}{body}</table></div>'


def listed(items: Iterable[str], most: int, between: str = ", ") -> str:
    """At most `most` of the items, and a count of the rest, as in `a, b and 3 more`."""
    names = list(items)
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return between.join(names[:most]) + more
