"""The bytes of a user's file: from a path or standard input, unpacked if they are compressed."""

import bz2
import gzip
import io
import lzma
import math
import os
import re
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, cast

import attrs

from ..errors import BadInput, LimitExceeded
from ..text import listed, short_repr

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

MAX_BYTES = 4 << 30
CHUNK_BYTES = HEAD_BYTES = 1 << 18

_MAX_COMPRESSION_LAYERS = 3  # A gzip file within a zip archive has two layers.
_IGNORED_ZIP_MEMBER = re.compile(r"/$|^__MACOSX/|(^|/)(\.DS_Store|Thumbs\.db)$")


class _UnsuitableZip(Exception):
    """A zip holds something other than one trace."""


def _open_zstd(file: IO[bytes]) -> io.BufferedIOBase:
    # Allow the largest window, which `zstd --long=31` uses.
    return zstd.open(file, options={zstd.DecompressionParameter.window_log_max: 31})


def _open_zip(file: IO[bytes]) -> IO[bytes]:
    archive = zipfile.ZipFile(file)
    names = [name for name in archive.namelist() if not _IGNORED_ZIP_MEMBER.search(name)]
    if {"[Content_Types].xml", "mimetype"} & {*names}:
        raise _UnsuitableZip("this is a workbook or a document; save it as CSV")
    if len(names) != 1:
        held = f" ({listed(map(short_repr, names), 4)})" if names else ""
        raise _UnsuitableZip(f"this archive holds {len(names)} files{held}; unpack the one to play")
    return archive.open(names[0])


@attrs.frozen
class Compression:
    name: str
    magic: bytes  # A regular expression for a file's first bytes.
    open: Callable[..., io.BufferedIOBase | IO[bytes]]
    pack: Callable[[bytes], bytes]


def _zipped(data: bytes) -> bytes:
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("trace", data)
    return packed.getvalue()


COMPRESSIONS = (
    Compression("gzip", rb"\x1f\x8b\x08", gzip.open, gzip.compress),
    Compression("xz", rb"\xfd7zXZ\x00", lzma.open, lzma.compress),
    Compression("bzip2", rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", bz2.open, bz2.compress),
    Compression("zstd", rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", _open_zstd, zstd.compress),
    Compression("zip", rb"PK\x03\x04|PK\x05\x06\0", _open_zip, _zipped),
)


class _SpooledPipe(io.RawIOBase):
    """Makes a pipe seekable, by copying as much of it as has been asked for into a file."""

    def __init__(self, name: str, pipe: IO[bytes], file: IO[bytes]) -> None:
        self._name, self._pipe, self._file = name, pipe, file
        self._size, self._has_ended = 0, False

    def _spool_up_to(self, size: float) -> None:
        position = self._file.tell()
        self._file.seek(self._size)
        while self._size < size and not self._has_ended:
            chunk = self._pipe.read(CHUNK_BYTES)
            self._size, self._has_ended = self._size + len(chunk), not chunk
            _check_size(self._name, self._size)
            self._file.write(chunk)
        self._file.seek(position)

    def read(self, size: int = -1, /) -> bytes:
        self._spool_up_to(math.inf if size < 0 else self._file.tell() + size)
        return self._file.read(size)

    def seek(self, offset: int, whence: int = os.SEEK_SET, /) -> int:
        self._spool_up_to(math.inf if whence == os.SEEK_END else 0)
        return self._file.seek(offset, whence)

    def seekable(self) -> bool:
        return True

    readable = seekable


class ByteSource:
    """A file that can be read from the start as often as needed, a chunk at a time."""

    def __init__(self, name: str, file: IO[bytes]) -> None:
        self.name = self.inner_name = name  # For a zip archive, `inner_name` is its member's name.
        self._file = file
        self.is_piped = isinstance(file, _SpooledPipe)
        self.is_partial_read = False  # If true, no check may scan the whole file.
        self.layers: list[Compression] = []  # The outermost comes first.
        while len(self.layers) < _MAX_COMPRESSION_LAYERS:
            with self.stream() as stream:
                start = stream.read(16)
                if self.layers and self.layers[-1].name == "zip":
                    self.inner_name = stream.name
            if not (layer := next((c for c in COMPRESSIONS if re.match(c.magic, start)), None)):
                break
            self.layers.append(layer)

    @contextmanager
    def stream(self) -> Iterator[IO[bytes]]:
        """The unpacked bytes. Only one stream, or iterator of chunks, can be in use at a time."""
        try:
            stream = self._file
            stream.seek(0)
            for layer in self.layers:
                stream = cast(IO[bytes], layer.open(stream))
            yield stream
        except _UnsuitableZip as error:
            raise self.error(str(error)) from None
        except EOFError:
            raise self.error("the compressed data is cut off; get the whole file") from None
        except zipfile.BadZipFile as error:
            raise self.error(f"the archive is cut off or damaged ({error})") from None
        except RuntimeError as error:  # The zip is encrypted, or Python lacks its compression.
            raise self.error(f"can't unpack the archive ({error}); unpack it first") from None
        except (OSError, zlib.error, lzma.LZMAError, zstd.ZstdError) as error:
            raise self.error(f"the file is damaged ({error})") from None

    def chunks(self) -> Iterator[bytes]:
        with self.stream() as stream:
            size = 0
            while chunk := stream.read(CHUNK_BYTES):
                _check_size(self.name, size := size + len(chunk))
                yield chunk

    def head(self) -> bytes:
        with self.stream() as stream:
            return stream.read(HEAD_BYTES)

    def check_size(self) -> int:
        """Check and return the unpacked size. Unpacking alone is far quicker than parsing."""
        size = sum(map(len, self.chunks())) if self.layers else self._file.seek(0, os.SEEK_END)
        _check_size(self.name, size)
        return size

    def error(self, problem: str, line: int = 0, kind: type[BadInput] = BadInput) -> BadInput:
        return kind(f"{self.name}{f', line {line}' if line else ''}: {problem}")


def _check_size(name: str, size: int) -> None:
    if size > MAX_BYTES:
        raise LimitExceeded(f"{name}: more than the limit of {MAX_BYTES:,} bytes once unpacked")


@contextmanager
def opened(path: str | os.PathLike[str]) -> Iterator[ByteSource]:
    """Open `path`, where `-` is standard input."""
    name = "standard input" if path == "-" else os.fspath(path)
    with ExitStack() as stack:
        try:
            file: IO[bytes]
            file = sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))
            if path == "-" or not os.path.isfile(path):
                spool = _SpooledPipe(name, file, stack.enter_context(tempfile.TemporaryFile()))
                file = cast(IO[bytes], spool)
        except (OSError, ValueError) as error:  # `open` raises ValueError for an invalid name.
            raise BadInput(f"can't read {name}: {getattr(error, 'strerror', error)}") from None
        yield ByteSource(name, file)
