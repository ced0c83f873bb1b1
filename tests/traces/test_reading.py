"""Reading text traces in any layout, encoding and compression, and the errors for unclear files."""

import bz2
import gzip
import json
import lzma
import struct
import tracemalloc

import pytest

from wksgame import run_tournament
from wksgame.errors import BadInput, LimitExceeded
from wksgame.model.rules import Request
from wksgame.traces import source
from wksgame.traces.reading import read_trace
from wksgame.traces.source import zstd
from wksgame.traces.writing import write_in_same_format

KEYS = ["7", "18446744073709551617", "7", "18446744073709551616", "3", "7"]
POINTS = [0, 1, 0, 2, 3, 0]
PLAIN = "".join(f"{key}\n" for key in KEYS)
TABLE = "time,Key,op\n" + "".join(f"{time},{key},é\n" for time, key in enumerate(KEYS))
OBJECTS = [{"time": time, "key": int(key)} for time, key in enumerate(KEYS)]
SMALL_KEYS = [7, 9, 7, 8, 3, 7]
ORACLE = b"".join(
    struct.pack("<IQIq", 0, key, 512, use)
    for key, use in zip(SMALL_KEYS, [3, -1, 6, -1, -1, -1], strict=True)
)
BY_NAME = {"column": "key"}

FORMS = {
    "plain": (PLAIN, {}),
    "no final newline": (PLAIN.strip(), {}),
    "header over numbers": ("block number\n" + PLAIN, {}),
    "title and header over numbers": ("My trace, day 1\n\nlbn\n" + PLAIN, {}),
    "comments, markers and blanks": ('# a "b\n\n' + PLAIN.replace("3\n", "*\n 3 \n\n#x\n"), {}),
    "quoted": ("".join(f'"{key}"\n' for key in KEYS), {}),
    "trailing delimiter": (PLAIN.replace("\n", ";\n"), {}),
    "words with spaces": ("New York\nParis\nNew York\nRome\nSan José\nNew York\n", {}),
    "letters with spaces": ("a b c\nd\na b c\ne\n1 2 3\na b c\n", {}),
    "whole lines": ("#a\nb,c\n#a\nkey\n*\n#a\n", {"format": "lines"}),
    "a key like a header": ("key\nb\nkey\nc\nd\nkey\n", {}),
    "no header": ("id\nb\nid\nc\nd\nid\n", {"header": False}),
    "csv": (TABLE, BY_NAME),
    "csv by number": (TABLE, {"column": 2}),
    "csv without header": (TABLE.partition("\n")[2], {"column": "2"}),
    "semicolons": (TABLE.replace(",", ";").replace("é", "1,5"), BY_NAME),
    "excel hint": ("sep=;\n" + TABLE.replace(",", ";"), BY_NAME),
    "tsv": (TABLE.replace(",", "\t"), BY_NAME),
    "spaces": (TABLE.replace(",", "   "), BY_NAME),
    "padded": (TABLE.replace(",", " , "), BY_NAME),
    "title": ("Exported trace,,\n,,\n" + TABLE, {"column": 2}),
    "header in a comment": ("# " + TABLE, BY_NAME),
    "line break in a cell": (TABLE.replace("é", '"a,\n#b"'), BY_NAME),
    "json": (json.dumps([int(key) for key in KEYS]), {}),
    "json objects": (json.dumps(OBJECTS, indent=2), BY_NAME),
    "json wrapper": (json.dumps({"name": "x", "requests": KEYS}), {}),
    "json wrapper of lists": (json.dumps({"times": [1], "key": KEYS}), BY_NAME),
    "jsonl": ("".join(json.dumps(row) + "\n" for row in OBJECTS), {"column": "KEY"}),
    "jsonl lists": ("".join(f"[0, {key}]\n" for key in KEYS), {"column": 2}),
    "lis": ("7 2 0 0\n7 1 0 1\n2 2 0 2\n7 1 0 3\n", {"format": "lis"}),
}
ENCODERS = {
    "utf-8": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: (text + "\n").encode("utf-16-be"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "zstd": lambda text: zstd.compress(text.encode()),
}


@pytest.fixture
def read(tmp_path):
    def read(content, name="trace.dat", **options):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_trace(path, **options)

    return read


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_alike_however_it_was_saved(read, form):
    text, options = FORMS[form]
    for encoding, encode in ENCODERS.items():
        assert list(read(encode(text), **options).requests) == POINTS, encoding


@pytest.mark.parametrize("form", FORMS)
def test_the_size_of_a_chunk_changes_nothing(read, form, monkeypatch):
    text, options = FORMS[form]
    options = {"format": read(text, **options).layout.format} | options
    monkeypatch.setattr(source, "CHUNK_BYTES", 3)
    assert list(read(text.replace("\n", "\r\n"), **options).requests) == POINTS


@pytest.mark.parametrize("form", FORMS)
def test_other_requests_can_be_written_in_the_same_form(read, form, tmp_path):
    text, options = FORMS[form]
    trace = read(gzip.compress(text.encode()), **options)
    write_in_same_format(trace, [Request(point) for point in (0, 3, 0, 1)], tmp_path / "copy")
    written = read_trace(tmp_path / "copy", **options)
    assert [written.keys[p] for p in written.requests] == [trace.keys[p] for p in (0, 3, 0, 1)]


def test_binary_formats(read):
    assert list(read(struct.pack(">6i", *SMALL_KEYS), format="int32be").requests) == POINTS
    assert list(read(struct.pack("<6Q", *SMALL_KEYS), format="uint64le").keys) == [7, 9, 8, 3]
    assert list(read(ORACLE).requests) == POINTS


def test_what_was_read_is_stated(read):
    summary = read(TABLE.encode("cp1252") + b"# end", column=2).summary()
    assert (summary["format"], summary["column"]) == ("csv", "Key")
    assert (summary["requests"], summary["points"]) == (6, 4)
    assert len(summary["notes"]) == 3


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (TABLE, {}, "3 columns .*'Key'.*--column"),
        (TABLE, {"column": "kye"}, "did you mean 'Key'"),
        (TABLE, {"column": 0}, "numbered 1 to 3"),
        (TABLE, {"format": "cvs"}, "did you mean 'csv'"),
        (TABLE + "9,,r\n", BY_NAME, "line 8: the key cell .* is empty"),
        (TABLE + "9,1,000,r\n", BY_NAME, "line 8: 4 columns"),
        (TABLE + '9,1,"r\n9,2,r\n', BY_NAME, "line 8: a quote"),
        (TABLE + TABLE, BY_NAME, "comes again"),
        ("a,a\n1,2\n", {"column": "a"}, "2 columns are called"),
        ("1\n2\n3,4\n5\n", {}, "line 3: .*one request on each line"),
        ("a\nb\nSmith, Jo\na\n", {}, "line 3: .*--format lines"),
        ("url\n/a\n/b\n", {}, "header or a key"),
        (TABLE.replace("\n", "\ns,id,-\n", 1), BY_NAME, "belongs to the heading"),
        ("lbn\n#N/A\n" + PLAIN, {}, "belongs to the heading"),
        (TABLE + "21,Total,\n", BY_NAME, "looks like a sum"),
        ("", {}, "no requests"),
        ("#a\n#b\n", {}, "--format lines"),
        ("[1, 2,\n3", {}, "line 2: not valid JSON"),
        ("[1, null]", {}, "expected text or a number"),
        ('{"a": [1], "b": [2]}', {}, "--column"),
        ('{"key": 1}\n{"other": 2}\n', {}, "line 2"),
        ("[" * 100_000, {}, "not valid JSON"),
        (struct.pack(">6i", *SMALL_KEYS), {}, "binary data.*--format"),
        (b"1\n" * 200_000 + b"\0", {}, "binary data"),
        (b"\0\0\0\1\0", {"format": "int32be"}, "cut off"),
        (b"PK\x03\x04abc", {}, "archive"),
        *(
            (ENCODERS[compression](PLAIN * 99)[:-9], {}, "cut off")
            for compression in ("gzip", "xz", "bzip2", "zstd")
        ),
    ],
    ids=lambda value: "bytes" if isinstance(value, bytes) else str(value)[:20],
)
def test_an_unclear_file_gets_a_message(read, content, options, message):
    with pytest.raises(BadInput, match=message):
        read(content, **options)


@pytest.mark.parametrize(
    ("content", "options", "as_flags", "in_a_scenario"),
    [
        (TABLE, {}, "with --column NAME or NUMBER:", "with column=NAME or NUMBER:"),
        ("url\n/a\n/b\n", {}, "or give --no-header", "or give header=false"),
        ("lbn\n#N/A\n" + PLAIN, {}, "give --header if", "give header=true if"),
        ("a\nb\nSmith, Jo\na\n", {}, "give --format lines", "give format=lines"),
        ("7 0 1 2 0\n0 2 1 7 0\n1 7 0\n", {}, "give --format sequence", "give format=sequence"),
        ("red green blue", {}, "give --format sequence", "give format=sequence"),
        ('{"a": [1], "b": [2]}', {}, "with --column NAME", "with column=NAME"),
        (struct.pack(">6i", *SMALL_KEYS), {}, "give --format int32be", "give format=int32be"),
        (ORACLE, {"format": "vscsi"}, "leave out --format vscsi", "leave out format=vscsi"),
        (
            TABLE,
            {"column": 2, "level_column": "key"},
            "--column 2 and --level-column key",
            "column=2 and level_column=key",
        ),
    ],
    ids=lambda value: "bytes" if isinstance(value, bytes) else str(value)[:20],
)
def test_a_hint_spells_options_as_the_user_gives_them(
    read, tmp_path, content, options, as_flags, in_a_scenario
):
    with pytest.raises(BadInput, match=as_flags):
        read(content, **options)
    message = scenario_error(tmp_path / "trace.dat", **options)
    assert in_a_scenario in message
    assert "--" not in message


def test_a_file_name_or_key_that_looks_like_an_option_is_quoted_unchanged(tmp_path):
    path = tmp_path / "a--column--no-header.csv"
    path.write_text("--header,--column\n--format lines,1\n--level-column,2\n")
    message = scenario_error(path)
    assert f"{path}: found 2 columns ('--header', '--column')" in message
    assert message.endswith(
        "choose the keys with column=NAME or NUMBER:\n"
        "   1:  --header  --format lines  --level-column\n"
        "   2:  --column  1               2"
    )


def scenario_error(path, **options):
    """The message with which a tournament refuses the trace at `path`."""
    adversary = {"agent": "trace", "file": str(path), **options}
    scenario = {"weights": [[1, 2]], "adversaries": [adversary], "wks": ["lru"]}
    with pytest.raises(BadInput) as caught:
        run_tournament(scenario, path.parent / "out")
    return str(caught.value)


def test_levels_are_checked_with_their_line(read):
    trace = read("point,level\na,2\n\nb,0\nc,0\n", level_column="level")
    assert list(trace.levels) == [2, 0, 0]
    with pytest.raises(BadInput, match=r"line 5 \(key 'c'\): level 0 is infeasible"):
        trace.check_levels(2)
    with pytest.raises(BadInput, match="line 2: a level is a whole number"):
        read("a 2\nb -1\n", level_column=2)


def test_limits(read, monkeypatch):
    with pytest.raises(LimitExceeded, match="line 2: longer"):
        read("1\n" + "x" * 2_000_000)
    with pytest.raises(LimitExceeded, match="requests"):
        read("0 999999999999 0 0\n", name="big.lis")
    monkeypatch.setattr(source, "MAX_BYTES", 1 << 20)
    with pytest.raises(LimitExceeded, match="once unpacked"):
        read(gzip.compress(b"1\n" * (1 << 20)))


def test_memory_is_a_few_bytes_a_request(tmp_path):
    def peak(thousands):
        (tmp_path / "t").write_text("".join(f"{key}\n" for key in range(1000)) * thousands)
        tracemalloc.start()
        try:
            read_trace(tmp_path / "t")
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert (peak(600) - peak(300)) / 300_000 < 8
