"""From bytes to lines of text, however the file was saved. All users' text comes this way."""

import codecs
import io
import os
import re
import warnings
from collections.abc import Iterator

import numpy as np

from ..errors import LimitExceeded
from .source import Source, opened

MAX_LINE = 1 << 20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
_INVISIBLE = ("\ufeff", "\x1a")  # The marks of files joined end to end, and the DOS end of file.


def is_binary(head: bytes) -> bool:
    return not _wide_encoding(head) and bool(_CONTROL.search(head.decode("latin-1")))


def start_of(head: bytes) -> str:
    """A file's first text, well enough decoded to tell its format."""
    text = head.decode(_wide_encoding(head) or "utf-8", "replace")
    return re.sub("\r\n?", "\n", re.sub(f"[{''.join(_INVISIBLE)}]", "", text))


def survey(source: Source, longest_line: float, marks: bytes, most_marks: int) -> None:
    """Refuse text that has too long a line, or too many of the `marks` that part its requests.

    It counts bytes, many times as fast as they are parsed, and stops at the first excess.
    """
    counts, unfinished = dict.fromkeys({*marks, *b"\n\r"}, 0), 0
    for chunk in source.chunks():
        values = np.frombuffer(chunk, np.uint8)
        for mark in counts:
            counts[mark] += int(np.count_nonzero(values == mark))
        last_end = max(chunk.rfind(b"\n"), chunk.rfind(b"\r"))
        unfinished = len(chunk) - last_end - 1 + (unfinished if last_end < 0 else 0)
        if unfinished > 4 * longest_line:  # A character may take four bytes.
            raise too_long(source, max(counts[10], counts[13]) + 1, longest_line)
        if any(counts[mark] > most_marks for mark in marks):
            raise LimitExceeded(
                f"{source.name}: more than the limit of {most_marks:,} requests or lines"
            )


def too_long(source: Source, line: int, longest: float) -> LimitExceeded:
    return LimitExceeded(
        f"{source.name}, line {line}: longer than the limit of {longest:,} characters"
    )


def _wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, told by a mark or by line ends that only make sense that way."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return None if encoding == "utf-8-sig" else encoding
    if b"\x00" in head:
        for encoding in ("utf-16-le", "utf-16-be"):
            text = head.decode(encoding, "replace")
            mostly_ascii = 2 * len(text.encode("ascii", "ignore")) > len(text)
            if mostly_ascii and re.search("[\r\n]", text) and not _CONTROL.search(text):
                return encoding
    return None


def _decodes_as(source: Source, encoding: str) -> bool:
    try:
        if source.is_partly_read:
            codecs.getincrementaldecoder(encoding)().decode(source.head())
            return True
        for _ in codecs.iterdecode(source.chunks(), encoding):
            pass
    except UnicodeError:
        return False
    return True


class Text:
    """A source as text with `\\n` line ends."""

    def __init__(self, source: Source) -> None:
        self.source = source
        head = source.head()
        if declared := _wide_encoding(head) or (head.startswith(codecs.BOM_UTF8) and "utf-8"):
            self.encoding = declared
        else:
            # Keys are opaque, so any one-byte code page tells the same keys apart.
            known = (name for name in ("utf-8", "cp1252") if _decodes_as(source, name))
            self.encoding = next(known, "latin-1")

    def pieces(self) -> Iterator[str]:
        # Where only the start showed the encoding, odd bytes further on still tell keys apart.
        errors = "surrogateescape" if self.source.is_partly_read else "strict"
        decoder = codecs.getincrementaldecoder(self.encoding)(errors)
        newlines = io.IncrementalNewlineDecoder(decoder, translate=True)
        try:
            for chunk in self.source.chunks():
                yield self._checked(newlines.decode(chunk))
            yield self._checked(newlines.decode(b"", final=True))
        except UnicodeError as error:
            raise self.source.error(f"cut off or damaged {self.encoding} text ({error})") from None

    def _checked(self, piece: str) -> str:
        if found := _CONTROL.search(piece):
            raise self.source.error(f"binary data ({found[0]!r}) where text was expected")
        for mark in _INVISIBLE:
            piece = piece.replace(mark, "")
        return piece

    def blocks(self, longest: int = MAX_LINE) -> Iterator[tuple[int, list[str]]]:
        """Runs of whole lines, each with the number of its first line."""
        number, unfinished = 1, ""
        for piece in self.pieces():
            lines = (unfinished + piece).split("\n")
            if len(lines[0]) > longest:  # The others lie within one piece, which is shorter.
                raise too_long(self.source, number, longest)
            unfinished = lines.pop()
            yield number, lines
            number += len(lines)
        if unfinished:
            yield number, [unfinished]

    def lines(self, longest: int = MAX_LINE) -> Iterator[tuple[int, str]]:
        for number, block in self.blocks(longest):
            yield from enumerate(block, number)


def read_text(path: str | os.PathLike[str], longest: int) -> str:
    """The whole of a small text file of at most `longest` characters."""
    with opened(path) as source:
        source.check_size()
        decoded, text = Text(source), ""
        if not decoded.encoding.startswith("utf"):
            warnings.warn(f"{source.name} is not UTF-8; read as {decoded.encoding}", stacklevel=2)
        for piece in decoded.pieces():
            text += piece
            if len(text) > longest:
                raise LimitExceeded(f"{source.name}: more than the limit of {longest:,} characters")
        return text
