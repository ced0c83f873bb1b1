"""Detecting a trace file's format from its first bytes. The first test that applies decides."""

import contextlib
import os
import re

import attrs

from ..errors import BadInput
from .columns import ReadOptions, not_tried
from .decoding import decode_head, is_binary
from .formats import binary, logs, sequences
from .formats.arrays import NPY_MAGIC
from .formats.json_input import json_format
from .source import HEAD_BYTES

_CONVERT, _UNPACK = "save its keys as text, CSV or Parquet", "unpack it first"
# Kinds of file that wksgame knows but can't read: their magic numbers, and what to tell the user.
_UNSUPPORTED = {
    rb"\xd0\xcf\x11\xe0": "an Excel workbook; save it as CSV",
    rb".{257}ustar[ \0]": f"a tar archive; {_UNPACK}",
    rb"7z\xbc\xaf|Rar!\x1a|\x04\x22\x4d\x18": f"a 7z, RAR or LZ4 archive; {_UNPACK}",
    rb"PK\x03\x04|\x1f\x8b\x08|\xfd7zXZ": f"an archive within archives; {_UNPACK}",
    rb"SQLite format 3\0": f"a SQLite database; {_CONVERT}",
    rb"\x89HDF|ARROW1\0|MATLAB [0-9.]+ MAT": f"an HDF5, Arrow or MATLAB file; {_CONVERT}",
    rb"\x80[\x04\x05]\x95|\x80[\x02\x03][\]}c]q?": f"a pickle, which could run code; {_CONVERT}",
    rb"%PDF-|\x89PNG|\xff\xd8\xff[\xe0\xe1]|<\?xml ": (
        f"a PDF, an image or an XML document; {_CONVERT}"
    ),
    rb"\xf0\xde\xbc\x9axV4\x12": "libCacheSim's lcs format; convert it to oracleGeneral",
}
_WEB_PAGE = r"(?is)\s*(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)*<(!doctype\s+html|html|head|body)\b"


class FileSample:
    """The evidence for a file's format: its first bytes and its name, and the user's options."""

    def __init__(self, options: ReadOptions) -> None:
        source = options.source
        self.head, self.options = source.head(), options
        self.is_binary = is_binary(self.head)
        self.text = "" if self.is_binary else decode_head(self.head)
        name = re.sub(r"\.(gz|xz|bz2|zst|zip)$", "", os.path.basename(source.inner_name).lower())
        self.suffix = name.rpartition(".")[2] if "." in name else ""
        self.name_parts = re.split(r"[._-]", name)


def recognise(sample: FileSample) -> str:
    """The name of the file's format. Raises `BadInput` if no reader fits the file."""
    source = sample.options.source
    # A failed download leaves a pointer or a web page in place of the file.
    if sample.text.startswith("version https://git-lfs."):
        raise source.error("this is a Git LFS pointer, not the file itself; run `git lfs pull`")
    if re.match(_WEB_PAGE, sample.text):
        raise source.error("this is a saved web page, not a trace; download the raw file")
    if sample.head.startswith(NPY_MAGIC):
        return "npy"
    if sample.is_binary and sample.head.startswith(b"PAR1"):
        return "parquet"
    if sample.is_binary and sample.head.startswith(b"PARE"):
        raise source.error("this is an encrypted Parquet file; save it without encryption")
    for magic, description in _UNSUPPORTED.items():
        if re.match(magic, sample.head, re.DOTALL):
            raise source.error(f"this is {description}")
    return _record_format(sample) if sample.is_binary else _text_format(sample)


def _record_format(sample: FileSample) -> str:
    """Binary records have no magic number, so they are known by a rule that every record obeys."""
    source = sample.options.source
    for format in binary.VSCSI_VERSIONS:
        if binary.is_vscsi(sample.head, format, is_named=sample.suffix == "vscsi"):
            return format
    found_size = binary.oracle_record_size(sample.head)
    for format in binary.ORACLE_FORMATS:
        size = binary.RECORD_DTYPES[format].itemsize
        # If no key repeats, the records can't show their size, so the file's name must decide.
        is_named = not found_size and format.lower() in sample.name_parts
        if found_size == size or (is_named and binary.may_be_oracle(sample.head, size)):
            return format
    if found_size or "oracle" in "".join(sample.name_parts):
        variant = "a variant of oracleGeneral with another size of record"
        raise source.error(f"this is {variant}; convert it to oracleGeneral or CSV")
    integers = binary.integer_format(sample.head)
    if integers and (option := sample.options.suggest(format=integers)):
        raise source.error(f"this is binary data, perhaps raw integers; if so, give {option}")
    raise source.error(f"this is binary data in no format that wksgame knows; {_CONVERT}")


def refuse_wrong_record_format(sample: FileSample, format: str) -> None:
    """Any bytes can be read as binary records, so the reader wouldn't notice a wrong format."""
    options, detected, size = sample.options, None, None
    if sample.is_binary:
        size = binary.oracle_record_size(sample.head)
        with contextlib.suppress(BadInput):
            detected = recognise(FileSample(attrs.evolve(options, refusal=not_tried)))
    is_certain = detected in ("npy", "parquet") or (size and format not in binary.INTEGER_DTYPES)
    if is_certain and detected != format:
        found, option = detected or f"made of {size}-byte records", options.spell("format", format)
        remedy = "" if options.refusal(format=None) else f"; leave out {option}"
        raise options.source.error(f"this is {found}, not {format}{remedy}")


def _text_format(sample: FileSample) -> str:
    """The tests run from the most specific format to the most general."""
    text = sample.text
    if text and sample.suffix == "lis":  # Its content looks like any table.
        return "lis"
    if format := logs.log_format(text):
        return format
    if sequences.is_printed_list(text, is_whole=len(sample.head) < HEAD_BYTES):
        return "list"
    if format := json_format(text):
        return format
    if text and sample.suffix in ("json", "jsonl", "ndjson"):
        return "jsonl"
    if not sample.options.any_given and sequences.single_line_of_values(text):
        return "sequence"
    return "table"  # One key on each line, or several columns.
