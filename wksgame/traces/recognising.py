"""Detecting a trace file's format. The first of the `_RECOGNISERS` that applies decides."""

import functools
import os
import re
from collections.abc import Callable
from typing import TypeAlias

from .columns import ColumnOptions
from .decoding import decode_head, is_binary
from .formats import binary, logs, sequences
from .formats.arrays import NPY_MAGIC
from .formats.json_input import json_format
from .source import HEAD_BYTES, ByteSource


class FileSample:
    """What a recogniser can look at: the file's first bytes and name, and the user's options."""

    def __init__(self, source: ByteSource, options: ColumnOptions) -> None:
        self.head, self.options = source.head(), options
        self.is_whole, self.is_binary = len(self.head) < HEAD_BYTES, is_binary(self.head)
        self.text = "" if self.is_binary else decode_head(self.head)
        name = re.sub(r"\.(gz|xz|bz2|zst|zip)$", "", os.path.basename(source.inner_name).lower())
        self.suffix = name.rpartition(".")[2] if "." in name else ""
        self.name_parts = re.split(r"[._-]", name)

    @functools.cached_property
    def oracle_record_size(self) -> int | None:
        """The size of a record, if the file looks like one of libCacheSim's oracle traces."""
        return binary.oracle_record_size(self.head) if self.is_binary else None

    def starts_with(self, pattern: bytes) -> bool:
        return bool(re.match(pattern, self.head, re.DOTALL))


class _Unsupported(str):
    """The error message for a kind of file that wksgame knows but can't read."""


# A format's name or an `_Unsupported` message, and the test for a file of that kind.
_Recogniser: TypeAlias = tuple[str, Callable[[FileSample], object]]


def _refuse_magic(what: str, remedy: str, magic: bytes) -> _Recogniser:
    return _Unsupported(f"this is {what}; {remedy}"), lambda sample: sample.starts_with(magic)


def _oracle(format: str) -> _Recogniser:
    size = binary.RECORD_DTYPES[format].itemsize

    def applies(sample: FileSample) -> bool:
        if sample.oracle_record_size:
            return sample.oracle_record_size == size
        # If no key repeats, the records can't show their size, so the file's name must decide.
        is_named = sample.is_binary and format.lower() in sample.name_parts
        return is_named and binary.may_be_oracle(sample.head, size)

    return format, applies


def _vscsi(format: str) -> _Recogniser:
    def applies(sample: FileSample) -> bool:
        is_named = sample.suffix == "vscsi"
        return sample.is_binary and binary.is_vscsi(sample.head, format, is_named=is_named)

    return format, applies


_CONVERT, _UNPACK = "save its keys as text, CSV or Parquet", "unpack it first"
_WEB_PAGE = re.compile(
    r"\s*(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)*<(!doctype\s+html|html|head|body)\b", re.I | re.S
)

_RECOGNISERS: tuple[_Recogniser, ...] = (
    # What a failed download gives in place of the file.
    (
        _Unsupported("this is a Git LFS pointer, not the file itself; run `git lfs pull`"),
        lambda sample: sample.text.startswith("version https://git-lfs."),
    ),
    (
        _Unsupported("this is a saved web page, not a trace; download the raw file"),
        lambda sample: _WEB_PAGE.match(sample.text),
    ),
    # Formats that start with a magic number.
    ("npy", lambda sample: sample.head.startswith(NPY_MAGIC)),
    ("parquet", lambda sample: sample.is_binary and sample.starts_with(b"PAR1")),
    _refuse_magic("an Excel workbook", "save it as CSV", rb"\xd0\xcf\x11\xe0"),
    _refuse_magic("a tar archive", _UNPACK, rb".{257}ustar[ \0]"),
    _refuse_magic("a 7z, RAR or LZ4 archive", _UNPACK, rb"7z\xbc\xaf|Rar!\x1a|\x04\x22\x4d\x18"),
    _refuse_magic("an archive within archives", _UNPACK, rb"PK\x03\x04|\x1f\x8b\x08|\xfd7zXZ"),
    _refuse_magic("a SQLite database", _CONVERT, rb"SQLite format 3\0"),
    _refuse_magic(
        "an HDF5, Arrow or MATLAB file", _CONVERT, rb"\x89HDF|ARROW1\0|MATLAB [0-9.]+ MAT"
    ),
    _refuse_magic(
        "a pickle, which could run code",
        _CONVERT,
        rb"\x80[\x04\x05]\x95|\x80[\x02\x03][\]}c]q?",
    ),
    _refuse_magic(
        "a PDF, an image or an XML document",
        _CONVERT,
        rb"%PDF-|\x89PNG|\xff\xd8\xff[\xe0\xe1]|<\?xml ",
    ),
    _refuse_magic(
        "libCacheSim's lcs format", "convert it to oracleGeneral", rb"\xf0\xde\xbc\x9axV4\x12"
    ),
    # Binary records without a magic number, known by a rule that every record obeys.
    *map(_vscsi, binary.VSCSI_VERSIONS),
    *map(_oracle, binary.ORACLE_FORMATS),
    (
        _Unsupported(
            "this is a variant of oracleGeneral with another size of record; convert it to "
            "oracleGeneral or CSV"
        ),
        lambda s: s.oracle_record_size or (s.is_binary and "oracle" in "".join(s.name_parts)),
    ),
    # Text, from the most specific format to the most general.
    ("lis", lambda sample: sample.text and sample.suffix == "lis"),  # It looks like any table.
    ("valgrind", lambda sample: logs.is_valgrind(sample.text)),
    ("access-log", lambda sample: logs.is_access_log(sample.text)),
    ("list", lambda sample: sequences.is_printed_list(sample.text, is_whole=sample.is_whole)),
    ("json", lambda sample: json_format(sample.text) == "json"),
    ("jsonl", lambda sample: json_format(sample.text)),
    ("jsonl", lambda sample: sample.text and sample.suffix in ("json", "jsonl", "ndjson")),
    ("sequence", lambda s: not s.options.any_given and sequences.single_line_of_values(s.text)),
    ("table", lambda sample: not sample.is_binary),  # One key on each line, or several columns.
)


def recognise(source: ByteSource, sample: FileSample) -> str:
    """The name of the file's format. Raises `BadInput` if no reader fits the file."""
    for verdict, applies in _RECOGNISERS:
        if applies(sample):
            if isinstance(verdict, _Unsupported):
                raise source.error(verdict)
            return verdict
    if integers := binary.integer_format(sample.head):
        option = sample.options.spell("format", integers)
        raise source.error(f"this is binary data, perhaps raw integers; if so, give {option}")
    raise source.error(f"this is binary data in no format that wksgame knows; {_CONVERT}")
