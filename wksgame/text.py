"""Showing text that may be huge, broken or full of escape codes."""

import html
import itertools
import re
import reprlib
import shutil
import textwrap
from collections.abc import Container, Iterable, Sequence

_PIECE = re.compile(r"[^ ,/]*[ ,/]+|[^ ,/]+")
_COMFORTABLE = 30  # A column wider than this wraps before another is left out.
_LEFT = '"text-align:left"'

_SHORT = reprlib.Repr()
_SHORT.maxstring = _SHORT.maxother = 80


def short_repr(value: object) -> str:
    """A short repr of a value that may be huge or broken."""
    try:
        return printable(_SHORT.repr(value))
    except Exception:
        return f"<{type(value).__name__}>"


def printable(text: str) -> str:
    """`text` with its control characters spelled out, so that a terminal only shows them."""
    return "".join(
        char if char.isprintable() or char in "\n\t" else ascii(char)[1:-1] for char in text
    )


def pluralize(count: int, noun: str) -> str:
    """`1 line`, `2 lines`."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def screen_width() -> int:
    return max(shutil.get_terminal_size().columns, 40)


def wrapped(text: str, indent: str = "") -> str:
    """Prose that fits the screen. Words, such as paths, stay whole."""
    lines = (
        textwrap.fill(
            line,
            screen_width(),
            subsequent_indent=indent,
            break_long_words=False,
            break_on_hyphens=False,
        )
        for line in printable(text).split("\n")
    )
    return "\n".join(lines)


def _lines_of(cell: str, width: int) -> list[str]:
    """Broken after spaces or punctuation, and within a word only if that alone is too long."""
    lines = [""]
    for piece in _PIECE.findall(cell):
        for part in (piece[at : at + width] for at in range(0, len(piece), width)):
            if lines[-1] and len(lines[-1] + part.rstrip()) > width:
                lines.append("")
            lines[-1] += part if lines[-1] else part.lstrip()
    return [line.rstrip() for line in lines] if len(cell) > width else [cell]


def text_table(
    rows: Sequence[Sequence[str]], right: Container[int] = (), spare: Sequence[int] = ()
) -> str:
    """Rows as a table of plain text that fits the screen. Columns whose index is in `right` are
    aligned that way. To fit, those in `spare` go first, in that order, and then the widest wrap."""
    cells = [[" ".join(printable(cell).split("\n")) for cell in row] for row in rows]
    widths = dict(enumerate(max(map(len, column)) for column in zip(*cells, strict=True)))
    spare, room = list(spare), screen_width() + 2
    while sum(widths.values()) + 2 * len(widths) > room and max(widths.values()) > 1:
        widest = max(widths, key=widths.__getitem__)
        if spare and widths[widest] <= _COMFORTABLE:
            del widths[spare.pop(0)]
        else:
            widths[widest] = min(widths[widest] - 1, room)
    lines = []
    for row in cells:
        parts = [_lines_of(row[at], width) for at, width in widths.items()]
        for line in itertools.zip_longest(*parts, fillvalue=""):
            padded = (
                part.rjust(width) if at in right else part.ljust(width)
                for part, (at, width) in zip(line, widths.items(), strict=True)
            )
            lines.append("  ".join(padded).rstrip())
    return "\n".join(lines)


def html_table(caption: str, rows: Sequence[Sequence[str]], header: Sequence[str] = ()) -> str:
    """For a notebook, which has its own styles. Its mathematics must leave dollar signs alone."""

    def line(tag: str, cells: Sequence[str]) -> str:
        texts = (html.escape(printable(cell)) for cell in cells)
        return f"<tr>{''.join(f'<{tag} style={_LEFT}>{text}</{tag}>' for text in texts)}</tr>"

    head = f"<thead>{line('th', header)}</thead>" if header else ""
    body = "".join(line("td", row) for row in rows)
    title = f"<p><b>{html.escape(printable(caption))}</b></p>"
    return f'<div class="tex2jax_ignore mathjax_ignore">{title}<table>{head}{body}</table></div>'


def listed(items: Iterable[str], most: int, between: str = ", ") -> str:
    """`a, b and 3 more`."""
    names = list(items)
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return between.join(names[:most]) + more
