"""The bytes of a user's file: from a path or standard input, unpacked if they are compressed."""

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import IO

import attrs

from ..errors import BadInput, LimitExceeded

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

MAX_BYTES = 4 << 30
CHUNK = 1 << 18


@attrs.frozen
class Compression:
    name: str
    magic: bytes
    open: Callable[..., io.BufferedIOBase]


COMPRESSIONS = (
    Compression("gzip", rb"\x1f\x8b\x08", gzip.open),
    Compression("xz", rb"\xfd7zXZ\x00", lzma.open),
    Compression("bzip2", rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", bz2.open),
    Compression("zstd", rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", zstd.open),
)


class Source:
    """A file that can be read from the start as often as needed, a chunk at a time."""

    def __init__(self, name: str, file: IO[bytes]) -> None:
        self.name = name
        self._file = file
        file.seek(0)
        start = file.read(16)
        self.compression = next((c for c in COMPRESSIONS if re.match(c.magic, start)), None)

    def chunks(self) -> Iterator[bytes]:
        """The unpacked bytes. Only one such iterator can be in use at a time."""
        self._file.seek(0)
        stream = self.compression.open(self._file) if self.compression else self._file
        try:
            while chunk := stream.read(CHUNK):
                yield chunk
        except EOFError:
            raise self.error("the compressed data is cut off; get the whole file") from None
        except (OSError, zlib.error, lzma.LZMAError, zstd.ZstdError) as error:
            raise self.error(f"the file is damaged ({error})") from None

    def head(self) -> bytes:
        return next(self.chunks(), b"")

    def check_size(self) -> None:
        """Unpacking alone is far quicker than parsing, so an oversized file is refused early."""
        if self.compression:
            size = 0
            for chunk in self.chunks():
                _check_size(self.name, size := size + len(chunk))
        else:
            _check_size(self.name, self._file.seek(0, os.SEEK_END))

    def error(self, problem: str, line: int | None = None) -> BadInput:
        return BadInput(f"{self.name}{f', line {line}' if line else ''}: {problem}")


def _check_size(name: str, size: int) -> None:
    if size > MAX_BYTES:
        raise LimitExceeded(f"{name}: more than the limit of {MAX_BYTES:,} bytes once unpacked")


@contextmanager
def opened(path: str | os.PathLike[str]) -> Iterator[Source]:
    """Open `path`, where `-` is standard input."""
    name = "standard input" if path == "-" else os.fspath(path)
    with ExitStack() as stack:
        try:
            file: IO[bytes] = (
                sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))
            )
            if path == "-" or not os.path.isfile(path):
                pipe, file = file, stack.enter_context(tempfile.TemporaryFile())
                while chunk := pipe.read(CHUNK):
                    _check_size(name, file.tell() + len(chunk))
                    file.write(chunk)
        except LimitExceeded:
            raise
        except (OSError, ValueError) as error:  # The latter for a name that no file can have here.
            raise BadInput(f"can't read {name}: {getattr(error, 'strerror', error)}") from None
        yield Source(name, file)
