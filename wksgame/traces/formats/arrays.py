"""Readers for typed columns: NumPy's .npy, without its pickles, and Parquet."""

import ast
import itertools
import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import IO, TypeAlias

import attrs
import numpy as np

from ...errors import BadInput
from ...text import short_repr
from ..columns import COLUMNS_SHOWN, ROWS_SHOWN, ColumnOptions, Preview
from ..source import CHUNK, Source
from ..trace import Collector, Layout

NPY_MAGIC = b"\x93NUMPY"
_LONGEST_HEADER = 1 << 16

_Column: TypeAlias = Callable[[int], Iterator[object]]  # The values of one, from the top.


def _collect(
    source: Source,
    into: Collector,
    wanted: ColumnOptions,
    layout: Layout,
    width: int,
    column: _Column,
) -> Layout:
    names = layout.header
    shown = range(min(width, COLUMNS_SHOWN) if wanted.column is None and width > 1 else 0)
    first = [list(itertools.islice(column(at), ROWS_SHOWN)) for at in shown]
    try:
        key_at, level_at = wanted.locate(
            names, range(width), Preview("", list(zip(*first, strict=True)))
        )
    except BadInput as error:
        raise source.error(str(error)) from None
    into.extend(_keys(source, column(key_at)))
    if level_at is not None:
        for row, level in enumerate(itertools.islice(column(level_at), len(into)), 1):
            into.add_level(str(level), row)
    named = names[key_at] if names else str(key_at + 1) if width > 1 else None
    return attrs.evolve(
        layout, column=named, sample_row=[0] * width, key_at=key_at, level_at=level_at
    )


def _keys(source: Source, values: Iterable[object]) -> Iterator[Hashable]:
    for row, value in enumerate(values, 1):
        if type(value) is int or (value and type(value) is str):
            yield value
        elif isinstance(value, float) and math.isfinite(value):
            yield int(value) if value.is_integer() else value
        elif value in (None, "", b"") or isinstance(value, float | list | dict | tuple):
            raise source.error(f"row {row} holds {short_repr(value)}, which is no key")
        else:
            yield value.decode("latin-1") if isinstance(value, bytes) else str(value)


def _npy_header(
    source: Source, stream: IO[bytes]
) -> tuple[np.dtype[np.generic], tuple[int, ...], bool]:
    try:
        start = stream.read(8)
        size = int.from_bytes(stream.read(2 if start[6] == 1 else 4), "little")
        if not start.startswith(NPY_MAGIC) or size > _LONGEST_HEADER:
            raise ValueError
        header = ast.literal_eval(stream.read(size).decode("utf-8" if start[6] > 2 else "latin-1"))
        dtype = np.lib.format.descr_to_dtype(header["descr"])
        shape = tuple(map(int, header["shape"]))
        if min(shape, default=0) < 0 or not dtype.itemsize:
            raise ValueError
        return dtype, shape, bool(header["fortran_order"])
    except (ValueError, TypeError, SyntaxError, LookupError, RecursionError):
        raise source.error("this has no valid .npy header") from None


def read_npy(source: Source, into: Collector, wanted: ColumnOptions) -> Layout:
    """One dimension, with or without named fields; or two, where each row is a request."""
    with source.stream() as stream:
        (dtype, shape, by_columns), start = _npy_header(source, stream), stream.tell()
    if dtype.hasobject:
        raise source.error(
            "this array holds pickled objects, which could run code; save it with a dtype such "
            "as int or str"
        )
    if sum(size > 1 for size in shape) < 2 and (wanted.column or wanted.level_column) is None:
        shape = (math.prod(shape),)
    if len(shape) > (1 if dtype.names else 2) or not shape:
        raise source.error(f"this array has the shape {shape}; save one row for each request")
    rows, across = shape[0], math.prod(shape[1:])
    if not source.is_partly_read:
        into.check_limits(rows, 0)
        if (size := source.check_size()) != (needed := start + rows * across * dtype.itemsize):
            problem = "is cut off" if size < needed else "goes on after its first array"
            raise source.error(f"this .npy file {problem}")

    def column(at: int) -> Iterator[object]:
        stride = 1 if by_columns else across
        with source.stream() as stream:
            stream.seek(start + (at * rows * dtype.itemsize if by_columns and across > 1 else 0))
            batch = max(CHUNK // (stride * dtype.itemsize), 1)
            for done in range(0, rows, batch):
                size = min(batch, rows - done) * stride * dtype.itemsize
                if len(data := stream.read(size)) < size:
                    raise source.error("this .npy file is cut off")
                values = np.frombuffer(data, dtype)
                yield from (
                    values[dtype.names[at]] if dtype.names else values[at % stride :: stride]
                ).tolist()

    width = len(dtype.names) if dtype.names else across
    return _collect(source, into, wanted, Layout("npy", header=dtype.names), width, column)


def read_parquet(source: Source, into: Collector, wanted: ColumnOptions) -> Layout:
    """A field of a struct is a column with a dotted name."""
    try:
        import pyarrow
        import pyarrow.parquet
    except ModuleNotFoundError:
        raise source.error("this is Parquet; install wksgame with its extra, [parquet]") from None

    def flat(table: "pyarrow.Table") -> "pyarrow.Table":
        while any(pyarrow.types.is_struct(field.type) for field in table.schema):
            table = table.flatten()
        return table

    def column(at: int) -> Iterator[object]:
        for batch in file.iter_batches(columns=[names[at]], use_threads=False):
            yield from flat(pyarrow.Table.from_batches([batch]))[names[at]].to_pylist()

    with source.stream() as stream:
        try:
            file = pyarrow.parquet.ParquetFile(stream)
            if not source.is_partly_read:
                into.check_limits(file.metadata.num_rows, 0)
            every: Sequence[str] = flat(file.schema_arrow.empty_table()).column_names
            names = [name for name in every if not name.startswith("__index_level_")]  # pandas's.
            return _collect(
                source, into, wanted, Layout("parquet", header=names), len(names), column
            )
        except pyarrow.ArrowException as error:
            raise source.error(f"this Parquet file is cut off or damaged ({error})") from None
