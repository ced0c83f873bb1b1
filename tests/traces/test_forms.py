"""Any sequence of keys reads back unchanged from every format, and an error's hint is right."""

import bz2
import gzip
import importlib.util
import io
import json
import lzma
import re
import struct
import subprocess
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import PUBLIC_TRACES, WKSGAME, needs_public_traces, require
from wksgame import BadInput, LimitExceeded, Request, play, read_trace
from wksgame.traces import trace as limits
from wksgame.traces.source import zstd
from wksgame.traces.writing import write_in_same_format

TEXTBOOK = [7, 0, 1, 2, 0, 3, 0, 4, 2, 3, 0, 3, 2, 1, 2, 0, 1, 7, 0, 1]


def line_per_key(line):
    return lambda keys: "".join(line.format(key=key, at=at) + "\n" for at, key in enumerate(keys))


def numpy_bytes(array, **options):
    """The bytes of an .npy file or, given any option, of an .npz archive."""
    (np.savez if options else np.save)(data := io.BytesIO(), array)
    return data.getvalue()


def parquet(keys):
    require(importlib.util.find_spec("pyarrow"), "pyarrow")
    import pyarrow.parquet

    table = pyarrow.table({"at": range(len(keys)), "to": [{"id": key, "x": 0} for key in keys]})
    pyarrow.parquet.write_table(table, data := io.BytesIO(), row_group_size=7)
    return data.getvalue()


def oracle_writer(layout, *middle):
    def write(keys):
        next_uses = [
            keys.index(k, at + 1) + 1 if k in keys[at + 1 :] else -1 for at, k in enumerate(keys)
        ]
        return b"".join(
            struct.pack(layout, 5, k, 9, *middle, use)
            for k, use in zip(keys, next_uses, strict=True)
        )

    return write


def record_writer(layout, before, after):
    return lambda keys: b"".join(struct.pack(layout, *before, key, *after) for key in keys)


def zipped(data, *others):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name in ("folder/t", "__MACOSX/._t", *others):
            archive.writestr(name, data)
    return packed.getvalue()


def zstd_long_window(data):
    packer = zstd.ZstdCompressor(options={zstd.CompressionParameter.window_log: 31})
    return packer.compress(data) + packer.flush()


LOG_REQUEST = ' - - [01/Jul/1995:00:00:01 -0400] "GET {} HTTP/1.0" 200 10'
USER_AGENT = ' "-" "Mozilla/5.0 (X11; Linux) A (B, like C)"'
FORMS = {
    "a line each": (line_per_key("{key}"), {}),
    "csv": (lambda keys: "at,key\n" + line_per_key("{at},{key}")(keys), {"column": "key"}),
    "commas": (lambda keys: ",".join(map(str, keys)), {}),
    "spaces": (lambda keys: "# A test.\n" + " ".join(map(str, keys)) + "\n\n", {}),
    "a sentence": (lambda keys: f"Reference string: {', '.join(map(str, keys))}.\n", {}),
    "letters": (lambda keys: ", ".join(f"page {key}" for key in keys), {}),
    "wrapped": (
        lambda keys: re.sub(r"((\S+ ){3})", r"\1\n", " ".join(map(str, keys))),
        {"format": "sequence"},
    ),
    "python": (
        lambda keys: repr([f"it's, {key}]" for key in keys] + ["a"]).replace(", 'a'", ","),
        {},
    ),
    "python strings": (lambda keys: f"pages = {list(map(str, keys))}", {}),
    "python tuple": (lambda keys: repr(tuple(keys)), {}),
    "numpy scalars": (lambda keys: "[" + ", ".join(f"np.int64({key})" for key in keys) + "]", {}),
    "numpy print": (lambda keys: str(np.array(keys)), {}),
    "numpy repr": (lambda keys: repr(np.array(keys, np.uint32)), {}),
    "json": (json.dumps, {}),
    "nested jsonl": (
        line_per_key('{{"at": {at}, "req": {{"obj": {{"id": {key}}}}}}}'),
        {"column": "req.obj.id"},
    ),
    "nested json": (
        lambda keys: json.dumps(
            {"log": {"entries": [{"request": {"url": k}, "n": 1} for k in keys]}}
        ),
        {"column": "log.entries.request.url"},
    ),
    "valgrind": (
        lambda keys: "==7== Lackey, an example tool\n" + line_per_key(" L {key:08x},4")(keys),
        {},
    ),
    "valgrind data": (line_per_key("I  0400d7d4,8\n M {key:x},8"), {"column": "data"}),
    "log by url": (
        line_per_key("h{at}" + LOG_REQUEST.format("/a;b,{key}") + USER_AGENT),
        {"column": "URL"},
    ),
    "log by client": (line_per_key("h{key}" + LOG_REQUEST.format("/{at}")), {"column": "client"}),
    "log by number": (
        line_per_key("h{key}" + LOG_REQUEST.format("/{at}") + USER_AGENT),
        {"column": 1},
    ),
    "npy": (lambda keys: numpy_bytes(np.array(keys, ">i4")), {}),
    "npy of floats": (lambda keys: numpy_bytes(np.array([keys], float)), {}),
    "npy of text": (lambda keys: numpy_bytes(np.array([f"é{key}" for key in keys])), {}),
    "npy by rows": (
        lambda keys: numpy_bytes(np.column_stack([range(len(keys)), keys])),
        {"column": 2},
    ),
    "npy by columns": (
        lambda keys: numpy_bytes(np.array([range(len(keys)), keys]).T),
        {"column": 2},
    ),
    "npy with fields": (
        lambda keys: numpy_bytes(np.array([(0, k) for k in keys], "f4,i8")),
        {"column": "f1"},
    ),
    "npz": (lambda keys: numpy_bytes(np.array(keys), zip=True), {}),
    "parquet": (parquet, {"column": "to.id"}),
    "oracleGeneral": (oracle_writer("<IQIq"), {}),
    "oracleGeneralOpNS": (oracle_writer("<IQIBHq", 1, 2), {}),
    "vscsi": (record_writer("<IIIHHQQ", [1, 512, 1, 42, 256], [9]), {}),
    "vscsi2": (record_writer("<HHIIIQQQ", [42, 512, 1, 4096, 1], [9, 9]), {}),
    "integers": (record_writer(">i", [], []), {"format": "int32be"}),
}
COMPRESSORS = [
    bytes,
    gzip.compress,
    bz2.compress,
    zstd_long_window,
    zipped,
    lambda d: zipped(gzip.compress(d)),
]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("traces")

    def read(content, name="trace", **options):
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_trace(folder / name, **options)

    read.folder = folder
    return read


def as_points(keys):
    return [list(dict.fromkeys(keys)).index(key) for key in keys]


@pytest.mark.parametrize("form", FORMS)
@settings(max_examples=12)
@given(
    keys=st.lists(st.integers(0, 9) | st.integers(0, 2**31 - 1), min_size=1, max_size=60),
    pack=st.sampled_from(COMPRESSORS),
)
def test_any_sequence_comes_back_the_same(read, form, keys, pack):
    keys = [*keys, keys[0]]  # Without a repeat, nothing shows what kind of record it is.
    write, options = FORMS[form]
    content = write(keys)
    trace = read(pack(content if isinstance(content, bytes) else content.encode()), **options)
    assert list(trace.requests) == as_points(keys)

    others = [*trace.requests[::-1], trace.requests[-1]]
    write_in_same_format(trace, list(map(Request, others)), read.folder / "others")
    again = read_trace(read.folder / "others", **options)
    assert [again.keys[point] for point in again.requests] == [
        trace.keys[point] for point in others
    ]


@pytest.mark.parametrize("form", FORMS)
def test_given_points_and_rounds_only_the_played_requests_are_read(read, form):
    write, options = FORMS[form]
    read(write(TEXTBOOK), **options)
    result = play(
        trace=read.folder / "trace", wks="lru", weights="1x3", rounds=6, points=5, **options
    )
    assert (result.cost, result.trace["requests"], result.trace["points"]) == (5, 6, 5)


def test_a_list_that_spans_many_pieces(read):
    keys = list(range(70_000)) * 2
    assert list(read(repr(list(map(str, keys)))).requests) == keys


TEXTBOOK_LINE = " ".join(map(str, TEXTBOOK))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (f"3\n20\n{TEXTBOOK_LINE}\n", "line 3: .* has 20 values, where line 1 has 1; keep only"),
        (f"{TEXTBOOK_LINE}\n3\n", "line 1: .* keep only"),
        (f"3 20\n{TEXTBOOK_LINE.replace(' ', ',')}\n", "line 2: .* keep only"),
        ("4\nfoo bar foo baz foo bar\n", "line 2: .* keep only"),
        ("x\n" * 400 + TEXTBOOK_LINE, "line 401: .* several values"),
        (f"# frames\n3\n# pages\n{TEXTBOOK_LINE}\n", "line 2: .* a count"),
        ("# frames\n3\n# pages\n7\n0\n1\n", "line 2: .* a count"),
        ("# one\n1 2 3\n# two\n3 2 1\n", "line 4: .* several strings"),
        ("frames 3 pages 7 0 1 2", "'frames' stands among numbers"),
        ("7, 0 1, 2", "'0 1' is several values"),
        (str(np.arange(2000)), "shortened when it was printed"),
        ("version https://git-lfs.github.com/spec/v1\noid sha256:ab\nsize 1\n", "Git LFS pointer"),
        ("\n\n<!DOCTYPE html>\n<html lang='en'>\n", "saved web page"),
        (zipped(b"", "[Content_Types].xml"), "workbook"),
        (zipped(b"1", "other"), "holds 2 files .*'other'"),
        (numpy_bytes(np.array([1, "a"], object)), "pickled objects"),
        (numpy_bytes(np.array(TEXTBOOK))[:-3], "cut off"),
        (numpy_bytes(np.array([1, np.nan])), "row 2 holds nan"),
        (oracle_writer("<IQIIHq", 1, 2)(TEXTBOOK), "variant of oracleGeneral"),
        (b"".join(struct.pack("<II", at, key) for at, key in enumerate(TEXTBOOK * 9)), "no format"),
        (np.random.default_rng(1).bytes(4096), "no format"),
        (" L 10,4\n S 20,4\nhello\n", "line 3: 'hello' is not an access"),
    ],
    ids=lambda value: value[-24:] if isinstance(value, str) else "bytes",
)
def test_what_cannot_be_read_rightly_is_refused_with_no_false_hint(read, content, words):
    with pytest.raises(BadInput, match=words) as caught:
        read(content, "trace.oracleGeneral.csv"[: 5 if words == "no format" else None])
    assert "--" not in str(caught.value)


@pytest.mark.parametrize(
    "content",
    [
        "7 0 1 2 0 3 0 4\n2 3 0 3 2 1 2 0\n1 7 0 1\n",
        "7,0,1,2,0,3,0,4,2,3,\n0,3,2,1,2,0,1,7,0,1\n",
        "".join(f"New {'ABCDEFGH'[key]}town\n" for key in TEXTBOOK),
        *(struct.pack(f"{order}20{size}", *TEXTBOOK) for order in "<>" for size in "hiq"),
    ],
    ids=lambda value: str(value)[:16],
)
def test_the_format_that_a_hint_names_gives_the_right_result(read, content):
    with pytest.raises(BadInput) as caught:
        read(content)
    [format] = re.findall(r"--format (\w+)", str(caught.value))
    assert list(read(content, format=format).requests) == as_points(TEXTBOOK)


def test_an_error_that_asks_for_a_column_shows_how_the_rows_were_split(read):
    with pytest.raises(BadInput) as caught:
        read('1 "a;b;c" R\n2 "d;e;f" W\n')
    assert str(caught.value).partition(": ")[2].splitlines() == [
        "found 3 columns (with no header), split at spaces; choose the keys with --column NUMBER:",
        "   1:  1      2",
        "   2:  a;b;c  d;e;f",
        "   3:  R      W",
    ]
    with pytest.raises(BadInput, match="--column client or --column url:\n  client  h7"):
        read(FORMS["log by client"][0](TEXTBOOK))


def test_neither_a_name_nor_an_option_forces_records_of_the_wrong_size(read):
    variant = FORMS["oracleGeneralOpNS"][0](TEXTBOOK[:16])
    assert len(read(variant, "a.oracleGeneral.bin").requests) == 16
    for content, format in (
        (variant, "oracleGeneral"),
        (numpy_bytes(np.array(TEXTBOOK)), "int64le"),
    ):
        with pytest.raises(BadInput, match=f"not {format}; leave out"):
            read(content, format=format)


@needs_public_traces
def test_the_public_vscsi_trace_holds_the_requests_of_its_text():
    binary, text = (
        read_trace(PUBLIC_TRACES / f"cloudPhysicsIO.{end}") for end in ("vscsi.xz", "txt")
    )
    assert (len(binary.requests), binary.requests) == (113_872, text.requests)


@pytest.mark.parametrize(
    "content", [b"1\n" * 2000, b"[" + b"1," * 2000 + b"1]"], ids=["lines", "json"]
)
def test_too_many_requests_are_refused_before_any_is_parsed(read, content, monkeypatch):
    monkeypatch.setattr(limits, "MAX_REQUESTS", 1000)
    monkeypatch.setattr(limits.TraceBuilder, "extend", None)
    with pytest.raises(LimitExceeded, match="1,000 requests"):
        read(lzma.compress(content))


@pytest.mark.parametrize(
    ("unit", "options", "status"), [(b"x", [], 2), (b"1\n", ["--points", "1"], 0)]
)
def test_endless_standard_input_is_read_only_up_to_a_limit(unit, options, status):
    command = [*WKSGAME, "play", "--trace", "-", "--wks", "lru", "--weights", "1", "--rounds", "9"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([*command, *options], bufsize=0, **pipes) as run:
        with pytest.raises(BrokenPipeError):
            run.stdin.writelines(unit * (1 << 16) for _ in range(200))
        assert run.wait() == status
