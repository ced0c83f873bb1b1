"""The reader for Parquet tables, which needs pyarrow and behaves alike with and without pandas."""

import itertools
from collections.abc import Iterator
from typing import IO, TYPE_CHECKING

import attrs

from ...errors import BadInput
from ...text import printable
from ..columns import ReadOptions
from ..source import ByteSource
from ..trace import Layout, TraceBuilder
from .arrays import read_columns

if TYPE_CHECKING:
    import pyarrow

_ROWS_PER_BATCH = 1 << 13


@attrs.frozen
class _Column:
    path: tuple[str, ...]  # The names of the structs around the column, and then its own name.
    leaves: range  # The file's own numbers for the flat columns that must be read for this one.
    steps: tuple[int, ...]  # The index of the field to take from each struct that is then read.


def read_parquet(source: ByteSource, builder: TraceBuilder, options: ReadOptions) -> Layout:
    """A field of a struct is a column with a dotted name."""
    try:
        import pyarrow.parquet
    except ImportError:
        raise source.error("this is Parquet; install wksgame with its extra, [parquet]") from None
    with source.stream() as stream:
        try:
            return _read_table(stream, builder, options)
        except (BadInput, MemoryError):
            raise
        except (pyarrow.ArrowException, OSError, ValueError, OverflowError) as error:
            reason = printable(" ".join(str(error).split()))[:200]
            if isinstance(error, NotImplementedError) or "not supported" in reason:
                problem = f"pyarrow can't read this Parquet file ({reason}); save it again"
                raise source.error(f"{problem} with plain types and snappy compression") from None
            raise source.error(f"this Parquet file is cut off or damaged ({reason})") from None


def _read_table(stream: IO[bytes], builder: TraceBuilder, options: ReadOptions) -> Layout:
    import pyarrow.parquet

    source = options.source
    file = pyarrow.parquet.ParquetFile(stream, pre_buffer=False, page_checksum_verification=True)
    rows = file.metadata.num_rows
    if not source.is_partial_read:
        builder.check_limits(rows, 0)
    # pandas saves a data frame's index as an extra column, under this name.
    every_column = _columns_in(pyarrow.struct(file.schema_arrow), _Column((), range(0), ()))
    columns = [each for each in every_column if not each.path[0].startswith("__index_level_")]
    if not columns:
        raise source.error("this Parquet table has no columns")

    def read_column(at: int) -> Iterator[object]:
        # `file.iter_batches` takes names, which may be shared, or may hold dots of their own.
        groups, leaves, found = range(file.num_row_groups), columns[at].leaves, 0
        for batch in file.reader.iter_batches(_ROWS_PER_BATCH, groups, leaves, use_threads=False):
            batch.validate()
            array = batch.column(0)
            for step in columns[at].steps[1:]:
                array = getattr(array, "storage", array).flatten()[step]
            found += len(array)
            yield from _values(array)
        if found != rows:
            raise source.error(f"this Parquet file is damaged: it has {found:,} of {rows:,} rows")

    if not rows and not any(
        file.metadata.row_group(at).num_rows for at in range(file.num_row_groups)
    ):
        raise source.error("holds no requests")
    layout = Layout("parquet", header=[".".join(column.path) for column in columns])
    return read_columns(builder, options, layout, len(columns), read_column)


def _columns_in(
    kind: "pyarrow.DataType", column: _Column, *, is_read_whole: bool = False
) -> Iterator[_Column]:
    """The column itself or, if its `kind` is a struct, the columns within it."""
    import pyarrow

    # pyarrow can't read a part of an extension type, such as pandas's intervals.
    is_read_whole = is_read_whole or hasattr(kind, "storage_type")
    kind = getattr(kind, "storage_type", kind)
    if not pyarrow.types.is_struct(kind):
        yield column
        return
    own = range(column.leaves.start, column.leaves.start)
    for at, field in enumerate(kind):
        own = range(own.stop, own.stop + _count_leaves(field.type))
        leaves, step = (column.leaves, at) if is_read_whole else (own, 0)
        inner = _Column((*column.path, field.name), leaves, (*column.steps, step))
        yield from _columns_in(field.type, inner, is_read_whole=is_read_whole)


def _count_leaves(kind: "pyarrow.DataType") -> int:
    kind = getattr(kind, "storage_type", kind)
    return sum(_count_leaves(kind.field(at).type) for at in range(kind.num_fields)) or 1


def _values(array: "pyarrow.Array") -> list[object]:
    """The array as Python values that are equal only where the array's values are."""
    import pyarrow.compute

    kind, types = array.type, pyarrow.types
    if isinstance(array, pyarrow.ExtensionArray):
        return _values(array.storage)
    if types.is_dictionary(kind):
        return _values(array.dictionary_decode())
    if types.is_struct(kind) or types.is_map(kind):
        return [{"...": "..."}] * len(array)  # These can't be keys, so their content is no matter.
    if kind.num_fields:  # Each of the other nested types is a list.
        items = iter(_values(array.flatten()))
        lengths = pyarrow.compute.list_value_length(array).to_pylist()
        return [None if n is None else list(itertools.islice(items, n)) for n in lengths]
    if types.is_temporal(kind):
        # Python's own types lack nanoseconds and far years, and the time zone may be unknown here.
        in_utc = array.view(pyarrow.timestamp(kind.unit)) if types.is_timestamp(kind) else array
        array = in_utc.cast(pyarrow.string())
    try:
        return list(array.to_pylist())
    except UnicodeDecodeError:
        raw = array.cast(pyarrow.large_binary()).to_pylist()
        return [value and value.decode(errors="backslashreplace") for value in raw]
