"""Decoding any text file from a user into lines, whatever its encoding and its line ends."""

import codecs
import io
import os
import re
import warnings
from collections.abc import Iterator

import numpy as np

from ..errors import BadInput, LimitExceeded
from .source import ByteSource, opened

MAX_LINE = 1 << 20  # In characters.

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL_CHARACTER = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
_IGNORED = ("\ufeff", "\x1a")  # A byte-order mark within joined files; DOS's end-of-file marker.


def is_binary(head: bytes) -> bool:
    return not _utf16_or_utf32(head) and bool(_CONTROL_CHARACTER.search(head.decode("latin-1")))


def decode_head(head: bytes) -> str:
    """Decode a file's first bytes just well enough to recognise the file's format."""
    text = head.decode(_utf16_or_utf32(head) or "utf-8", "replace")
    return re.sub("\r\n?", "\n", re.sub(f"[{''.join(_IGNORED)}]", "", text))


def check_text_limits(
    source: ByteSource, longest_line: float, separators: bytes, max_requests: int
) -> None:
    """Refuse text that has too long a line, or too many of the `separators` between requests.

    Counting bytes is many times as fast as parsing them, so a huge file is refused quickly.
    """
    counts, line_bytes = dict.fromkeys({*separators, *b"\n\r"}, 0), 0
    for chunk in source.chunks():
        values = np.frombuffer(chunk, np.uint8)
        for byte in counts:
            counts[byte] += int(np.count_nonzero(values == byte))
        last_end = max(chunk.rfind(b"\n"), chunk.rfind(b"\r"))
        line_bytes = len(chunk) - last_end - 1 + (line_bytes if last_end < 0 else 0)
        if line_bytes > 4 * longest_line:  # A character may take four bytes.
            line = max(counts[ord("\n")], counts[ord("\r")]) + 1
            raise _line_too_long(source, line, longest_line)
        if any(counts[byte] > max_requests for byte in separators):
            problem = f"more than the limit of {max_requests:,} requests or lines"
            raise source.error(problem, kind=LimitExceeded)


def _line_too_long(source: ByteSource, line: int, longest: float) -> BadInput:
    return source.error(f"longer than the limit of {longest:,} characters", line, LimitExceeded)


def _utf16_or_utf32(head: bytes) -> str | None:
    """The encoding, if a byte-order mark names it or the bytes make lines of text in UTF-16."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    if b"\x00" in head:
        for encoding in ("utf-16-le", "utf-16-be"):
            text = head.decode(encoding, "replace")
            mostly_ascii = 2 * len(text.encode("ascii", "ignore")) > len(text)
            if mostly_ascii and re.search("[\r\n]", text) and not _CONTROL_CHARACTER.search(text):
                return encoding
    return None


def _decodes_as(source: ByteSource, encoding: str) -> bool:
    try:
        if source.is_partial_read:
            codecs.getincrementaldecoder(encoding)().decode(source.head())
            return True
        for _ in codecs.iterdecode(source.chunks(), encoding):
            pass
    except UnicodeError:
        return False
    return True


class DecodedText:
    """A file's bytes, decoded as text with `\\n` line ends."""

    def __init__(self, source: ByteSource) -> None:
        self.source = source
        head = source.head()
        if declared := _utf16_or_utf32(head) or (head.startswith(codecs.BOM_UTF8) and "utf-8"):
            self.encoding = declared
        else:
            # A trace's keys are only compared, so a wrong one-byte code page does them no harm.
            known = (name for name in ("utf-8", "cp1252") if _decodes_as(source, name))
            self.encoding = next(known, "latin-1")

    def pieces(self) -> Iterator[str]:
        """The text in pieces, which may end in the middle of a line."""
        # A partial read guessed the encoding from the start alone, so later bytes may not decode.
        errors = "surrogateescape" if self.source.is_partial_read else "strict"
        decoder = codecs.getincrementaldecoder(self.encoding)(errors)
        newlines = io.IncrementalNewlineDecoder(decoder, translate=True)
        try:
            for chunk in self.source.chunks():
                yield self._cleaned(newlines.decode(chunk))
            yield self._cleaned(newlines.decode(b"", final=True))
        except UnicodeError as error:
            raise self.source.error(f"cut off or damaged {self.encoding} text ({error})") from None

    def _cleaned(self, piece: str) -> str:
        if found := _CONTROL_CHARACTER.search(piece):
            raise self.source.error(f"binary data ({found[0]!r}) where text was expected")
        for character in _IGNORED:
            piece = piece.replace(character, "")
        return piece

    def blocks(self, longest: int = MAX_LINE) -> Iterator[tuple[int, list[str]]]:
        """Lists of whole lines, each list after the number of its first line."""
        number, unfinished = 1, ""
        for piece in self.pieces():
            lines = (unfinished + piece).split("\n")
            if len(lines[0]) > longest:  # Only the first line can be longer than a piece.
                raise _line_too_long(self.source, number, longest)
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
        decoded, text = DecodedText(source), ""
        if not decoded.encoding.startswith("utf"):
            warnings.warn(f"{source.name} is not UTF-8; read as {decoded.encoding}", stacklevel=2)
        for piece in decoded.pieces():
            text += piece
            if len(text) > longest:
                raise LimitExceeded(f"{source.name}: more than the limit of {longest:,} characters")
        return text
