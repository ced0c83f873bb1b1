"""Pages that end with a checksum of their file's name and their text.

So a page that wksgame wrote, and may delete, can be told from one that the user has edited or
renamed, and from any other file.
"""

import hashlib
import os
from pathlib import Path

from ..files import write_atomically

_CHECKSUM_START = "<!-- wksgame "


def write_with_checksum(path: Path, html: str) -> None:
    write_atomically(path, [html, "\n", _checksum_line(path, html.encode(errors="replace"))])


def is_unchanged(path: Path) -> bool:
    html, _, last_line = _content(path).rpartition(b"\n")
    return last_line == _checksum_line(path, html).encode()


def has_checksum(path: Path) -> bool:
    """Whether the file was once written by `write_with_checksum`, even if it has changed since."""
    return _CHECKSUM_START.encode() in _content(path)


def _checksum_line(path: Path, html: bytes) -> str:
    digest = hashlib.sha256(os.fsencode(path.name) + html).hexdigest()
    return f"{_CHECKSUM_START}{digest[:32]} -->"


def _content(path: Path) -> bytes:
    return path.read_bytes() if path.is_file() and os.access(path, os.R_OK) else b""
