"""Fixed-size records: raw integers and libCacheSim's formats, and the evidence for each."""

import numpy as np
from numpy.typing import NDArray

from ..source import Source
from ..trace import Collector, Layout

ORACLE_GENERAL = "oracleGeneral"
ORACLES = (ORACLE_GENERAL, "oracleGeneralOpNS")
VSCSI_VERSIONS = {"vscsi": 1, "vscsi2": 2}


def _record(size: int, /, **fields: tuple[str, int]) -> np.dtype[np.void]:
    """Each field with its type and its offset."""
    formats, offsets = zip(*fields.values(), strict=True)
    return np.dtype(
        {"names": list(fields), "formats": formats, "offsets": offsets, "itemsize": size}
    )


def _oracle(size: int) -> np.dtype[np.void]:
    return _record(size, time=("<u4", 0), key=("<u8", 4), size=("<u4", 12), next=("<i8", size - 8))


INTEGERS = {
    f"{sign}int{bits}{order}": _record(bits // 8, key=(f"{mark}{sign or 'i'}{bits // 8}", 0))
    for sign in ("", "u")
    for bits in (16, 32, 64)
    for order, mark in (("be", ">"), ("le", "<"))
}
RECORDS = INTEGERS | {
    ORACLE_GENERAL: _oracle(24),
    "oracleGeneralOpNS": _oracle(27),
    "vscsi": _record(32, size=("<u4", 4), version=("u1", 15), key=("<u8", 16)),
    "vscsi2": _record(40, version=("u1", 3), size=("<u4", 8), key=("<u8", 16)),
}


def _records(head: bytes, record: np.dtype[np.void]) -> NDArray[np.void]:
    return np.frombuffer(head, record, len(head) // record.itemsize)


def may_be_oracle(head: bytes, size: int) -> bool:
    """Whether what would be each record's next access is a request's number, or never."""
    uses = _records(head, _oracle(size))["next"]
    return bool(len(uses) and ((uses >= -2) & (uses < 1 << 40) | (uses == 2**63 - 1)).all())


def oracle_size(head: bytes) -> int | None:
    """The size of records that each point at the next one with the same key, if there is one."""
    for size in (size for size in range(24, 65) if may_be_oracle(head, size)):
        records = _records(head, _oracle(size))
        for first in (1, 0):  # The first request's number.
            later = records["next"] - np.where(records["next"] > 0, first, 0)
            near = (later > 0) & (later < len(records))
            is_forward = later[near] > np.flatnonzero(near)
            if (
                near.any()
                and (is_forward & (records["key"][later[near]] == records["key"][near])).all()
            ):
                return size
    return None


def is_vscsi(head: bytes, format: str, *, is_named: bool) -> bool:
    """Whether every record has that version's number, and a length in whole sectors."""
    records = _records(head, RECORDS[format])
    if not (len(records) and (records["version"] == VSCSI_VERSIONS[format]).all()):
        return False
    in_sectors = (records["size"] % 512 == 0) & (records["size"] < 1 << 27)
    return is_named or (len(records) > 1 and in_sectors.mean() > 0.9)


def integer_format(head: bytes) -> str | None:
    """The raw integers that the bytes speak for, if they do: each has its zeros at one end, and
    they don't take turns in the way that the fields of a larger record do."""
    for width in (8, 4, 2):
        if len(head) % width or len(head) < 2 * width:
            continue
        filled = (np.frombuffer(head, np.uint8).reshape(-1, width) != 0).mean(axis=0)
        for order, from_top in (("be", filled), ("le", filled[::-1])):
            if from_top[-1] - from_top[0] > 0.3 and (np.diff(from_top) > -0.2).all():
                values = _records(head, INTEGERS[f"uint{8 * width}{order}"])["key"]
                return None if _takes_turns(values.astype(float)) else f"int{8 * width}{order}"
    return None


def _takes_turns(values: NDArray[np.float64]) -> bool:
    for period in range(2, min(12, len(values) // 8) + 1):
        fields = values[: len(values) // period * period].reshape(-1, period)
        magnitudes = np.log2(fields + 1)
        # Far more than chance would set them apart.
        is_unlike = np.ptp(magnitudes.mean(axis=0)) > 1 + 6 * magnitudes.std() / np.sqrt(
            len(fields)
        )
        is_a_clock = (np.diff(fields, axis=0) >= 0).all(axis=0)
        if is_unlike or (is_a_clock.any() and not is_a_clock.all()):
            return True
    return False


def read_records(source: Source, into: Collector, format: str) -> Layout:
    record = RECORDS[format]
    left_over = b""
    if not source.is_partly_read:
        into.check_limits(source.check_size() // record.itemsize, 0)
    for chunk in source.chunks():
        data = left_over + chunk
        whole = len(data) // record.itemsize
        into.extend(np.frombuffer(data, record, whole)["key"].tolist())
        if into.is_full:
            return Layout(format)
        left_over = data[whole * record.itemsize :]
    if left_over:
        raise source.error(
            f"ends {len(left_over)} bytes into a {record.itemsize}-byte {format} record; "
            "it is cut off, or has another format"
        )
    return Layout(format)
