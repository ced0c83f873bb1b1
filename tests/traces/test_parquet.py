"""A Parquet file gives the right requests or a clear error, with and without pandas."""

import decimal
import io
import random
import subprocess
import sys

import pytest

from wksgame import BadInput, Request, read_trace
from wksgame.traces.writing import write_in_same_format

pa = pytest.importorskip("pyarrow")
pq = pytest.importorskip("pyarrow.parquet")

POINTS = [0, 1, 0, 2]
CLOSE = [10**18 + point for point in POINTS]  # As nanoseconds, these are within a microsecond.
TEXT = [f"k{point}" for point in POINTS]
BYTES = pa.array([bytes([255, point]) for point in POINTS])
COLUMNS = {
    "nanoseconds": pa.array(CLOSE, pa.timestamp("ns")),
    "unknown time zone": pa.array(CLOSE, pa.timestamp("ns", "Mars/Olympus")),
    "far years": pa.array(CLOSE, pa.timestamp("ms")),
    "far days": pa.array([2**30 + point for point in POINTS], pa.date32()),
    "durations": pa.array(CLOSE, pa.duration("ns")),
    "times": pa.array(POINTS, pa.time64("ns")),
    "dictionary": pa.array(TEXT).dictionary_encode(),
    "binary": BYTES,
    "invalid text": BYTES.view(pa.string()),
    "invalid dictionary": BYTES.view(pa.string()).dictionary_encode(),
    "decimal": pa.array([decimal.Decimal(f"1.{point:030}") for point in POINTS]),
    "unsigned": pa.array([2**64 - 1 - point for point in POINTS], pa.uint64()),
    "lists": pa.array([[0, 1], [], [0], [2]]),
    "fixed lists": pa.array([[0, 1], [0, 2]], pa.list_(pa.int8(), 2)),
    "lists of times": pa.array([[CLOSE[:3]], [CLOSE[3:]]], pa.list_(pa.list_(pa.timestamp("ns")))),
    "struct": pa.array([{"a": {"b": key}} for key in TEXT]),
}


def parquet(columns, names, **options):
    pq.write_table(pa.table(columns, names=names), data := io.BytesIO(), **options)
    return data.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "t").write_bytes(content)
        return read_trace(tmp_path / "t", **options)

    return read


@pytest.mark.parametrize("kind", COLUMNS)
def test_each_type_gives_the_same_requests(read, kind, tmp_path):
    trace = read(parquet([COLUMNS[kind]], ["key"], row_group_size=3))
    assert list(trace.requests) == POINTS
    write_in_same_format(trace, list(map(Request, [1, 1, 0])), tmp_path / "copy")
    assert list(read_trace(tmp_path / "copy").requests) == [0, 0, 1]


def test_each_type_gives_the_same_requests_without_pandas(tmp_path):
    for kind, column in COLUMNS.items():
        (tmp_path / kind).write_bytes(parquet([column], ["key"]))
    script = (
        "import sys; sys.modules['pandas'] = None; from wksgame import read_trace\n"
        "for path in sys.argv[1:]: print(list(read_trace(path).requests))"
    )
    output = subprocess.check_output([sys.executable, "-c", script, *tmp_path.iterdir()], text=True)
    assert output.splitlines() == [str(POINTS)] * len(COLUMNS)


def test_a_number_picks_its_own_column_whatever_the_names(read):
    pairs = pa.array([[("x", 1)]] * 2, pa.map_(pa.string(), pa.int8()))
    columns = [[1, 1], pairs, [2, 2], [{"b": 3, "c": 4}] * 2, [[{"x": 0, "y": 0}]] * 2, [5, 5]]
    content = parquet([*columns, [6, 6]], ["key", "m", "key", "a", "l", "a.b", "a.b.c"])
    keys = [read(content, column=column).keys for column in (1, 3, 4, 5, 7, 8, "a.c", "a.b.c")]
    assert keys == [[1], [2], [3], [4], [5], [6], [4], [6]]
    with pytest.raises(BadInput, match=r"2 columns are called 'a.b'"):
        read(content, column="a.b")
    with pytest.raises(BadInput, match=r"(?s)with --column NUMBER:.*column 2 can't be the keys"):
        read(content)


def test_a_data_frame_with_an_index_and_intervals(read):
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame({"i": pandas.interval_range(0, 3)[POINTS]}, index=[9, 4, 2, 7])
    assert read(frame.to_parquet(), column="i.right").keys == [1, 2, 3]
    with pytest.raises(BadInput, match=r"found 2 columns \('i.left', 'i.right'\)"):
        read(frame.to_parquet())


GOOD = parquet([POINTS], ["key"])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (parquet([pa.nulls(2)], ["key"]), "row 1 holds None"),
        (parquet([[{"a": 1}, None]], ["key"]), "row 2 holds None"),
        (parquet([[[1], None]], ["key"]), "row 2 holds None"),
        (parquet([[[{"a": 1}]]], ["key"]), "row 1 holds {"),
        (parquet([pa.array([], pa.int8())] * 2, ["a", "b"]), "holds no requests"),
        (parquet([], []), "no columns"),
        (GOOD[:-9], "cut off or damaged"),
        (GOOD.replace(b"key", b"k\xffy"), "cut off or damaged"),
        (GOOD.replace(b"PAR1", b"PARE"), "encrypted"),
        # After the column's name comes its codec, where 2 stands for snappy and 6 for LZO.
        (GOOD.replace(b"key\x15\x02", b"key\x15\x06"), "can't read .*LZO.* save it again"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unusable_file_gets_a_message(read, content, words):
    with pytest.raises(BadInput, match=words):
        read(content)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_changed_byte_is_noticed_or_harmless(read):
    content, rng = parquet([TEXT, CLOSE], ["a", "b"], write_page_checksum=True), random.Random(1)
    refused = 0
    for at in range(4, len(content), 2):
        changed = content[:at] + bytes([content[at] ^ 1 << rng.randrange(8)]) + content[at + 1 :]
        try:
            trace = read(changed, column=1)
            assert [trace.keys[point] for point in trace.requests] == TEXT, at
        except BadInput:
            refused += 1
    assert refused > 50
