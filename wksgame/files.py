"""Writing a file so that a failure leaves the old one as it was."""

import contextlib
import os
from collections.abc import Iterable
from pathlib import Path

from .errors import BadInput


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuse a path that can't be written. Call this before long work, to fail early."""
    try:
        is_folder, exists = Path(path).is_dir(), Path(path).exists()
    except OSError as error:
        raise BadInput(f"can't write {path}: {error.strerror}") from None
    if is_folder:
        raise BadInput(f"can't write {path}: it is a folder")
    folder = os.path.dirname(os.path.realpath(path))
    if not exists and not (os.path.isdir(folder) and os.access(folder, os.W_OK)):
        raise BadInput(f"can't write {path}: its folder is missing or read-only")


def write_atomically(path: str | os.PathLike[str], pieces: Iterable[str | bytes]) -> None:
    """Write to a temporary file that then replaces `path`. A pipe or device is written directly."""
    is_stream = os.path.exists(path) and not os.path.isfile(path)
    target = Path(path if is_stream else os.path.realpath(path))
    temporary = target if is_stream else target.with_name(f".{target.name}.{os.getpid()}")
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
