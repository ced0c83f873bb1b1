"""Readers for fixed-size records: raw integers and libCacheSim's oracleGeneral."""

import numpy as np

from .source import Source
from .trace import Collector, Layout

ORACLE_GENERAL = "oracleGeneral"

RECORDS: dict[str, np.dtype[np.void]] = {
    f"{sign}int{bits}{order}": np.dtype([("key", f"{mark}{sign or 'i'}{bits // 8}")])
    for sign in ("", "u")
    for bits in (16, 32, 64)
    for order, mark in (("be", ">"), ("le", "<"))
} | {ORACLE_GENERAL: np.dtype([("time", "<u4"), ("key", "<u8"), ("size", "<u4"), ("next", "<i8")])}


def looks_like_oracle_general(head: bytes) -> bool:
    """Whether each record's `next` field points at the next record with the same key."""
    record = RECORDS[ORACLE_GENERAL]
    records = np.frombuffer(head, record, len(head) // record.itemsize)
    keys, uses = records["key"], records["next"]
    near = (uses > 0) & (uses <= len(records))
    in_future = (uses == -1) | (uses > np.arange(len(records)))
    return bool(near.any() and in_future.all() and (keys[uses[near] - 1] == keys[near]).all())


def read_records(source: Source, into: Collector, format: str) -> Layout:
    record = RECORDS[format]
    left_over = b""
    for chunk in source.chunks():
        data = left_over + chunk
        whole = len(data) // record.itemsize
        into.extend(np.frombuffer(data, record, whole)["key"].tolist())
        left_over = data[whole * record.itemsize :]
    if left_over:
        raise source.error(
            f"ends {len(left_over)} bytes into a {record.itemsize}-byte {format} record; "
            "it is cut off, or has another --format"
        )
    return Layout(format)
