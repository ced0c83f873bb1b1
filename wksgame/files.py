"""Writing files safely, losing neither the old file in a failure, nor a user's edits."""

import contextlib
import hashlib
import os
from collections.abc import Iterable
from pathlib import Path

from .errors import BadInput, os_error_as_bad_input

_CHECKSUM_START = "<!-- wksgame "


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuse a path that can't be written. Call this before long work, to fail early."""
    with os_error_as_bad_input(f"can't write {path}"):
        is_folder, exists = Path(path).is_dir(), Path(path).exists()
    if is_folder:
        raise BadInput(f"can't write {path}: it is a folder")
    folder = os.path.dirname(os.path.realpath(path))
    if not exists and not (os.path.isdir(folder) and os.access(folder, os.W_OK)):
        raise BadInput(f"can't write {path}: its folder is missing or read-only")


def check_replaceable(path: str | os.PathLike[str]) -> None:
    """Refuse a path on which `write_atomically` would fail, by trying its temporary file."""
    check_writable(path)
    if not _is_stream(path):
        temporary = _temporary_for(Path(os.path.realpath(path)))
        with os_error_as_bad_input(f"can't write {path}"):
            temporary.touch()
            temporary.unlink()


def make_folder(folder: str | os.PathLike[str], subfolder: str = "") -> None:
    """Make an output folder, and any `subfolder` in it. An error names `folder`."""
    with os_error_as_bad_input(f"can't write to {folder}"):
        Path(folder, subfolder).mkdir(parents=True, exist_ok=True)


def _is_stream(path: str | os.PathLike[str]) -> bool:
    return os.path.exists(path) and not os.path.isfile(path)


def _temporary_for(target: Path) -> Path:
    return target.with_name(f".{target.name}.{os.getpid()}")


def write_atomically(path: str | os.PathLike[str], pieces: Iterable[str | bytes]) -> None:
    """Write to a temporary file that then replaces `path`. A pipe or device is written directly."""
    is_stream = _is_stream(path)
    target = Path(path if is_stream else os.path.realpath(path))
    temporary = target if is_stream else _temporary_for(target)
    try:
        with temporary.open("wb") as file:
            file.writelines(p.encode(errors="replace") if isinstance(p, str) else p for p in pieces)
        if not is_stream:
            temporary.replace(target)
    except OSError as error:
        raise BadInput(f"can't write {path}: {error.strerror}") from None
    finally:
        if not is_stream:
            with contextlib.suppress(OSError):
                temporary.unlink()


def write_with_checksum(path: Path, html: str) -> None:
    """Write a page that ends with a checksum of its file's name and its text.

    So a page that wksgame wrote, and may delete, can be told from one that the user has edited or
    renamed, and from any other file.
    """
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
