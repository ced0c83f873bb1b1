"""Detecting and reading traces of fixed-size records: raw integers and libCacheSim's formats.

In libCacheSim's "oracle" formats, a record's `next` field gives the next request for the same key.
Its "vscsi" formats are VMware's traces of disk accesses. `head` is the first bytes of a file.
"""

import numpy as np
from numpy.typing import NDArray

from ..source import ByteSource
from ..trace import Layout, TraceBuilder

ORACLE_FORMATS = ("oracleGeneral", "oracleGeneralOpNS")
VSCSI_VERSIONS = {"vscsi": 1, "vscsi2": 2}


def _dtype(size: int, /, **fields: tuple[str, int]) -> np.dtype[np.void]:
    """A record of `size` bytes. Each field is given as its type and its offset."""
    formats, offsets = zip(*fields.values(), strict=True)
    return np.dtype({"names": [*fields], "formats": formats, "offsets": offsets, "itemsize": size})


def _oracle_dtype(size: int) -> np.dtype[np.void]:
    return _dtype(size, time=("<u4", 0), key=("<u8", 4), size=("<u4", 12), next=("<i8", size - 8))


INTEGER_DTYPES = {
    f"{sign}int{bits}{order}": _dtype(bits // 8, key=(f"{prefix}{sign or 'i'}{bits // 8}", 0))
    for sign in ("", "u")
    for bits in (16, 32, 64)
    for order, prefix in (("be", ">"), ("le", "<"))
}
RECORD_DTYPES = INTEGER_DTYPES | {
    "oracleGeneral": _oracle_dtype(24),
    "oracleGeneralOpNS": _oracle_dtype(27),
    "vscsi": _dtype(32, size=("<u4", 4), version=("u1", 15), key=("<u8", 16)),
    "vscsi2": _dtype(40, version=("u1", 3), size=("<u4", 8), key=("<u8", 16)),
}


def _parse_records(data: bytes, record: np.dtype[np.void]) -> NDArray[np.void]:
    return np.frombuffer(data, record, len(data) // record.itemsize)


def may_be_oracle(head: bytes, size: int) -> bool:
    """Whether each `next` would be a request's number, or -2, -1 or 2**63 - 1 for "never"."""
    next_uses = _parse_records(head, _oracle_dtype(size))["next"]
    is_plausible = (next_uses >= -2) & (next_uses < 1 << 40) | (next_uses == 2**63 - 1)
    return bool(len(next_uses) and is_plausible.all())


def oracle_record_size(head: bytes) -> int | None:
    """The record size, if any, at which each `next` leads to a later record with the same key."""
    for size in (size for size in range(24, 65) if may_be_oracle(head, size)):
        records = _parse_records(head, _oracle_dtype(size))
        for first in (1, 0):  # Files number their requests from 1 or from 0.
            next_index = records["next"] - np.where(records["next"] > 0, first, 0)
            in_sample = (next_index > 0) & (next_index < len(records))
            is_forward = next_index[in_sample] > np.flatnonzero(in_sample)
            has_same_key = records["key"][next_index[in_sample]] == records["key"][in_sample]
            if in_sample.any() and (is_forward & has_same_key).all():
                return size
    return None


def is_vscsi(head: bytes, format: str, *, is_named: bool) -> bool:
    """Whether all records have the format's version number and, unless the file `is_named` .vscsi,
    nearly all have a plausible size: whole sectors of 512 bytes, and under 128 MiB."""
    records = _parse_records(head, RECORD_DTYPES[format])
    if not (len(records) and (records["version"] == VSCSI_VERSIONS[format]).all()):
        return False
    in_sectors = (records["size"] % 512 == 0) & (records["size"] < 1 << 27)
    return is_named or (len(records) > 1 and in_sectors.mean() > 0.9)


def integer_format(head: bytes) -> str | None:
    """The format of raw integers that `head` seems to hold, if any. Most integers are small for
    their type, so the share of bytes that aren't zero rises from the high byte to the low byte."""
    for width in (8, 4, 2):
        if len(head) % width or len(head) < 2 * width:
            continue
        nonzero_share = (np.frombuffer(head, np.uint8).reshape(-1, width) != 0).mean(axis=0)
        for order, high_to_low in (("be", nonzero_share), ("le", nonzero_share[::-1])):
            if high_to_low[-1] - high_to_low[0] > 0.3 and (np.diff(high_to_low) > -0.2).all():
                values = _parse_records(head, INTEGER_DTYPES[f"uint{8 * width}{order}"])["key"]
                is_interleaved = _looks_interleaved(values.astype(float))
                return None if is_interleaved else f"int{8 * width}{order}"
    return None


def _looks_interleaved(values: NDArray[np.float64]) -> bool:
    """Whether the integers seem to be the different fields of a larger record, repeated."""
    for period in range(2, min(12, len(values) // 8) + 1):
        fields = values[: len(values) // period * period].reshape(-1, period)
        magnitudes = np.log2(fields + 1)
        standard_error = magnitudes.std() / np.sqrt(len(fields))
        # The fields' mean magnitudes differ far more than they would by chance.
        is_unlike = np.ptp(magnitudes.mean(axis=0)) > 1 + 6 * standard_error
        never_falls = (np.diff(fields, axis=0) >= 0).all(axis=0)  # True of a field of timestamps.
        if is_unlike or (never_falls.any() and not never_falls.all()):
            return True
    return False


def read_records(source: ByteSource, builder: TraceBuilder, format: str) -> Layout:
    record = RECORD_DTYPES[format]
    left_over = b""
    if not source.is_partial_read:
        builder.check_limits(source.check_size() // record.itemsize, 0)
    for chunk in source.chunks():
        data = left_over + chunk
        records = _parse_records(data, record)
        builder.extend(records["key"].tolist())
        if builder.is_full:
            return Layout(format)
        left_over = data[records.nbytes :]
    if left_over:
        problem = f"ends {len(left_over)} bytes into a {record.itemsize}-byte {format} record"
        raise source.error(f"{problem}; it is cut off, or has another format")
    return Layout(format)
