"""Reading traces in typed columns, and among them NumPy's .npy without pickled objects."""

import ast
import itertools
import math
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import IO, TypeAlias

import attrs
import numpy as np

from ...text import short_repr
from ..columns import COLUMNS_SHOWN, ROWS_SHOWN, ReadOptions, TablePreview
from ..source import CHUNK_BYTES, ByteSource
from ..trace import Layout, TraceBuilder

NPY_MAGIC = b"\x93NUMPY"
_MAX_HEADER_BYTES = 1 << 16

_ColumnReader: TypeAlias = Callable[[int], Iterator[object]]  # Yields a column, given its index.


def read_columns(
    builder: TraceBuilder, options: ReadOptions, layout: Layout, width: int, read: _ColumnReader
) -> Layout:
    source, names = options.source, layout.header
    shown = range(min(width, COLUMNS_SHOWN) if options.column is None and width > 1 else 0)
    first_values = [list(itertools.islice(read(at), ROWS_SHOWN)) for at in shown]
    preview = TablePreview(list(zip(*first_values, strict=True)))
    key_at, extras_at = options.locate(names, range(width), preview)
    builder.extend(_keys(source, enumerate(read(key_at), 1), takes_lists=not extras_at))
    for extra, at in extras_at.items():
        for row, cell in enumerate(itertools.islice(read(at), len(builder)), 1):
            builder.add_extra(extra, cell, row, "row")
    named = names[key_at] if names else str(key_at + 1) if width > 1 else None
    zeros = [0] * width
    return attrs.evolve(layout, column=named, sample_row=zeros, key_at=key_at, extras_at=extras_at)


def _keys(
    source: ByteSource, cells: Iterable[tuple[int, object]], *, takes_lists: bool
) -> Iterator[Hashable]:
    """`cells` has each value after its row's number. A list is a request for each of its items."""
    for row, value in cells:
        if type(value) is int or (value and type(value) is str):
            yield value
        elif isinstance(value, float) and math.isfinite(value):
            yield int(value) if value.is_integer() else value
        elif takes_lists and isinstance(value, list):
            yield from _keys(source, zip(itertools.repeat(row), value), takes_lists=True)
        elif value in (None, "", b"") or isinstance(value, float | list | dict | tuple):
            raise source.error(f"row {row} holds {short_repr(value)}, which can't be a key")
        else:
            yield value.decode("latin-1") if isinstance(value, bytes) else str(value)


def _npy_header(
    source: ByteSource, stream: IO[bytes]
) -> tuple[np.dtype[np.generic], tuple[int, ...], bool]:
    """The array's dtype, its shape, and whether it is stored column by column."""
    try:
        start = stream.read(8)  # Six bytes of magic number, and then the major and minor version.
        size = int.from_bytes(stream.read(2 if start[6] == 1 else 4), "little")
        if not start.startswith(NPY_MAGIC) or size > _MAX_HEADER_BYTES:
            raise ValueError
        header = ast.literal_eval(stream.read(size).decode("utf-8" if start[6] > 2 else "latin-1"))
        dtype = np.lib.format.descr_to_dtype(header["descr"])
        shape = tuple(map(int, header["shape"]))
        if min(shape, default=0) < 0 or not dtype.itemsize:
            raise ValueError
        return dtype, shape, bool(header["fortran_order"])
    except (ValueError, TypeError, SyntaxError, LookupError, RecursionError):
        raise source.error("this has no valid .npy header") from None


def read_npy(source: ByteSource, builder: TraceBuilder, options: ReadOptions) -> Layout:
    """Read an array of one dimension, perhaps with named fields, or with a row for each request."""
    with source.stream() as stream:
        (dtype, shape, is_column_major), start = _npy_header(source, stream), stream.tell()
    if dtype.hasobject:
        problem = "this array holds pickled objects, which could run code"
        raise source.error(f"{problem}; save it with a dtype such as int or str")
    if sum(size > 1 for size in shape) < 2 and not (options.column or options.extras):
        shape = (math.prod(shape),)
    if len(shape) > (1 if dtype.names else 2) or not shape:
        raise source.error(f"this array has the shape {shape}; save one row for each request")
    rows, row_length = shape[0], math.prod(shape[1:])
    if not source.is_partial_read:
        builder.check_limits(rows, 0)
        if (size := source.check_size()) != (needed := start + rows * row_length * dtype.itemsize):
            problem = "is cut off" if size < needed else "goes on after its first array"
            raise source.error(f"this .npy file {problem}")

    def read_column(at: int) -> Iterator[object]:
        stride = 1 if is_column_major else row_length
        values_before = at * rows if is_column_major and row_length > 1 else 0
        with source.stream() as stream:
            stream.seek(start + values_before * dtype.itemsize)
            batch = max(CHUNK_BYTES // (stride * dtype.itemsize), 1)
            for done in range(0, rows, batch):
                size = min(batch, rows - done) * stride * dtype.itemsize
                if len(data := stream.read(size)) < size:
                    raise source.error("this .npy file is cut off")
                block = np.frombuffer(data, dtype)
                values = block[dtype.names[at]] if dtype.names else block[at % stride :: stride]
                yield from values.tolist()

    width = len(dtype.names) if dtype.names else row_length
    layout = Layout("npy", header=dtype.names)
    return read_columns(builder, options, layout, width, read_column)
