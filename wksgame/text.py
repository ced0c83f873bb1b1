"""Showing text that may be huge, broken or full of escape codes."""

import reprlib
from collections.abc import Container, Iterable, Sequence

_SHORT = reprlib.Repr()
_SHORT.maxstring = _SHORT.maxother = 80


def brief(value: object) -> str:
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


def counted(count: int, noun: str) -> str:
    """`1 line`, `2 lines`."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def aligned(rows: Sequence[Sequence[str]], right: Container[int] = ()) -> str:
    """Rows as a table of plain text. Columns whose index is in `right` are aligned that way."""
    cells = [[" ".join(printable(cell).split("\n")) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    pads = [str.rjust if at in right else str.ljust for at in range(len(widths))]
    lines = (
        [pad(cell, width) for pad, cell, width in zip(pads, row, widths, strict=True)]
        for row in cells
    )
    return "\n".join("  ".join(line).rstrip() for line in lines)


def listed(items: Iterable[str], most: int, between: str = ", ") -> str:
    """`a, b and 3 more`."""
    names = list(items)
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return between.join(names[:most]) + more
