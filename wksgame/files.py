"""Writing a file so that a failure leaves the old one as it was."""

import contextlib
import os
from collections.abc import Iterable
from pathlib import Path

from .errors import BadInput


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuse a path that can't be written, before the long work whose result it is for."""
    target = Path(path)
    if target.is_dir():
        raise BadInput(f"can't write {path}: it is a folder")
    if not target.exists() and not os.access(target.parent, os.W_OK):
        raise BadInput(f"can't write {path}: its folder is missing or read-only")


def write_atomically(path: str | os.PathLike[str], pieces: Iterable[str]) -> None:
    """Write text to a draft, which then takes the file's place."""
    is_stream = os.path.exists(path) and not os.path.isfile(path)  # Such as a pipe.
    target = Path(path if is_stream else os.path.realpath(path))
    draft = target if is_stream else target.with_name(f".{target.name}.{os.getpid()}")
    try:
        with draft.open("w", encoding="utf-8", errors="replace", newline="\n") as file:
            file.writelines(pieces)
        if not is_stream:
            draft.replace(target)
    except OSError as error:
        raise BadInput(f"can't write {path}: {error.strerror}") from None
    finally:
        if not is_stream:
            with contextlib.suppress(OSError):
                draft.unlink()
