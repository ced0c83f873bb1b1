"""Telling a trace's format: the first of an ordered list of recognisers that applies decides."""

import functools
import os
import re
from collections.abc import Callable
from typing import NamedTuple

from .columns import ColumnOptions
from .decoding import is_binary, start_of
from .formats import binary, logs, sequences
from .formats.arrays import NPY_MAGIC
from .formats.json_input import json_format
from .source import HEAD, Source


class FileSample:
    """All that a recogniser may go by: the first bytes, the name, and the user's options."""

    def __init__(self, source: Source, wanted: ColumnOptions) -> None:
        self.head, self.wanted = source.head(), wanted
        self.is_whole, self.is_binary = len(self.head) < HEAD, is_binary(self.head)
        self.text = "" if self.is_binary else start_of(self.head)
        name = re.sub(r"\.(gz|xz|bz2|zst|zip)$", "", os.path.basename(source.inner_name).lower())
        self.suffix = name.rpartition(".")[2] if "." in name else ""
        self.name_parts = re.split(r"[._-]", name)

    @functools.cached_property
    def oracle_size(self) -> int | None:
        return binary.oracle_size(self.head) if self.is_binary else None

    def starts(self, pattern: bytes) -> bool:
        return bool(re.match(pattern, self.head, re.DOTALL))


class Recogniser(NamedTuple):
    """Without a `format`, it knows a file that can't be read, and `reason` is the message."""

    format: str | None
    reason: str
    applies: Callable[[FileSample], object]


def _unread(what: str, remedy: str, magic: bytes) -> Recogniser:
    return Recogniser(None, f"this is {what}; {remedy}", lambda seen: seen.starts(magic))


def _oracle(format: str) -> Recogniser:
    size = binary.RECORDS[format].itemsize

    def applies(seen: FileSample) -> bool:
        is_named = seen.is_binary and format.lower() in seen.name_parts and not seen.oracle_size
        return seen.oracle_size == size or (is_named and binary.may_be_oracle(seen.head, size))

    reason = "each record points at its key's next; or none does, and it has just this name"
    return Recogniser(format, reason, applies)


def _vscsi(format: str) -> Recogniser:
    return Recogniser(
        format,
        "every record holds this version's number",
        lambda seen: (
            seen.is_binary and binary.is_vscsi(seen.head, format, is_named=seen.suffix == "vscsi")
        ),
    )


_AS_TEXT, _UNPACK = "save its keys as text, CSV or Parquet", "unpack it first"
_WEB_PAGE = re.compile(
    r"\s*(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)*<(!doctype\s+html|html|head|body)\b", re.I | re.S
)

RECOGNISERS = (
    # What a download gives in place of the file.
    Recogniser(
        None,
        "this is a Git LFS pointer, not the file itself; fetch that with `git lfs pull`",
        lambda seen: seen.text.startswith("version https://git-lfs."),
    ),
    Recogniser(
        None,
        "this is a saved web page, not a trace; download the raw file",
        lambda seen: _WEB_PAGE.match(seen.text),
    ),
    # Formats that name themselves in their first bytes.
    Recogniser("npy", "NumPy's mark", lambda seen: seen.head.startswith(NPY_MAGIC)),
    Recogniser("parquet", "Parquet's mark", lambda seen: seen.is_binary and seen.starts(b"PAR1")),
    _unread("an Excel workbook", "save it as CSV", rb"\xd0\xcf\x11\xe0"),
    _unread("a tar archive", _UNPACK, rb".{257}ustar[ \0]"),
    _unread("a 7z, RAR or LZ4 archive", _UNPACK, rb"7z\xbc\xaf|Rar!\x1a|\x04\x22\x4d\x18"),
    _unread("an archive within archives", _UNPACK, rb"PK\x03\x04|\x1f\x8b\x08|\xfd7zXZ"),
    _unread("a SQLite database", _AS_TEXT, rb"SQLite format 3\0"),
    _unread("an HDF5, Arrow or MATLAB file", _AS_TEXT, rb"\x89HDF|ARROW1\0|MATLAB [0-9.]+ MAT"),
    _unread(
        "a pickle, which could run code", _AS_TEXT, rb"\x80[\x04\x05]\x95|\x80[\x02\x03][\]}c]q?"
    ),
    _unread(
        "a PDF, an image or an XML document",
        _AS_TEXT,
        rb"%PDF-|\x89PNG|\xff\xd8\xff[\xe0\xe1]|<\?xml ",
    ),
    _unread("libCacheSim's lcs format", "convert it to oracleGeneral", rb"\xf0\xde\xbc\x9axV4\x12"),
    # Records without a mark, known by what holds throughout them.
    *map(_vscsi, binary.VSCSI_VERSIONS),
    *map(_oracle, binary.ORACLES),
    Recogniser(
        None,
        "this is a variant of oracleGeneral with another size of record; convert it to "
        "oracleGeneral or CSV",
        lambda seen: seen.oracle_size or (seen.is_binary and "oracle" in "".join(seen.name_parts)),
    ),
    # Text, from the most particular to the least.
    Recogniser(
        "lis", "only its name tells it from a table", lambda s: s.text and s.suffix == "lis"
    ),
    Recogniser("valgrind", "lines such as ` L 04f6b868,8`", lambda s: logs.is_valgrind(s.text)),
    Recogniser(
        "access-log", "lines in the common log format", lambda s: logs.is_access_log(s.text)
    ),
    Recogniser(
        "list",
        "one flat list in brackets that is not JSON",
        lambda seen: sequences.is_printed_list(seen.text, is_whole=seen.is_whole),
    ),
    Recogniser("json", "it opens as one list or object", lambda s: json_format(s.text) == "json"),
    Recogniser(
        "jsonl",
        "its first line is an object or a list, or its name says so",
        lambda s: json_format(s.text) or (s.text and s.suffix in ("json", "jsonl", "ndjson")),
    ),
    Recogniser(
        "sequence",
        "all of it is one line of several values, and the user speaks of no columns",
        lambda seen: (
            seen.wanted == ColumnOptions(None, None, None) and sequences.only_line(seen.text)
        ),
    ),
    Recogniser("table", "any other text has one key a line, or columns", lambda s: not s.is_binary),
)


def recognise(source: Source, seen: FileSample) -> str:
    for format, reason, applies in RECOGNISERS:
        if applies(seen):
            if format is None:
                raise source.error(reason)
            return format
    if integers := binary.integer_format(seen.head):
        raise source.error(
            f"this is binary data that looks like raw integers; if it is, give --format {integers}"
        )
    raise source.error(f"this is binary data in no format that wksgame knows; {_AS_TEXT}")
