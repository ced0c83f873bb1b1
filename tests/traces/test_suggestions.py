"""A likely misreading gets a warning, and every option that a message suggests is then accepted."""

import json
import random
import re
import struct
import subprocess
import warnings

import pytest

from tests.support import WKSGAME
from wksgame import BadInput, Request, play, read_trace, run_tournament
from wksgame.traces.writing import write_in_same_format

RATINGS = "1::10::5::901\n1::20::3::902\n2::10::4::903\n2::30::1::904\n3::20::2::905\n"
DASHES = "5-0-1-2-0-3-0-5\n"
LISTS = '{"at": 1, "ids": [0, 1, 2]}\n{"at": 2, "ids": [0, 1, 3, 4]}\n{"at": 3, "ids": [5]}\n'
SEPARATORS = ["::", ":::", ":", "-", "--", "->", "=>", "^", "~", "/", "_", "@", "·", "、"]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "trace"


def outcome(path, **options):
    """The trace, or None if it is refused, and the text of the error or the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            trace = read_trace(path, **options)
        except BadInput as error:
            return None, str(error).removeprefix(str(path))
    return trace, "".join(str(each.message).removeprefix(str(path)) for each in caught)


def keys_in(path, **options):
    trace, message = outcome(path, **options)
    assert message == ""
    return " ".join(str(trace.keys[point]) for point in trace.requests)


@pytest.mark.parametrize("separator", SEPARATORS)
def test_columns_with_an_unusual_separator(path, separator):
    path.write_text(RATINGS.replace("::", separator), "utf-8")
    trace, message = outcome(path)
    assert repr(separator) in message
    assert "--column NUMBER" in message
    assert (trace is None) == (len(separator) > 1)
    assert keys_in(path, column=2) == "10 20 10 30 20"
    assert keys_in(path, column=1, format="delimited") == "1 1 2 2 3"
    path.write_text(f"user::film::stars::at\n{RATINGS}".replace("::", separator), "utf-8")
    assert keys_in(path, column="film") == "10 20 10 30 20"


def test_a_separator_of_two_characters_outranks_the_punctuation_within_cells(path):
    path.write_text("1::Up (2009)::Fun|Sad\n2::Fly, The (1986)::Sad\n3::Up (2009)::Fun\n")
    assert keys_in(path, column=2) == "Up (2009) Fly, The (1986) Up (2009)"


@pytest.mark.parametrize("separator", [*SEPARATORS, "|", ".", " -> ", " - ", " | "])
def test_a_string_with_an_unusual_separator(path, separator):
    for keys in ("5 0 1 2 0 3 0 5", "A B A C B A"):
        path.write_text(keys.replace(" ", separator), "utf-8")
        if message := outcome(path)[1]:
            assert "--format sequence" in message
        assert keys_in(path, format="sequence" if message else None) == keys
        path.write_text(f"Pages: {keys.replace(' ', separator)}", "utf-8")
        assert keys_in(path) == keys


@pytest.mark.parametrize(
    "keys",
    ["fe80::1 fe80::2 fe80::1", "v::1::2 v::1::3 v::1::2", "a-1 a-2 a-1", "5 -1 -2 -1", "/a /b /a"],
)
def test_keys_that_hold_punctuation_stay_whole(path, keys):
    for between in (" ", "\n"):
        path.write_text(keys.replace(" ", between))
        assert keys_in(path) == keys


@pytest.mark.parametrize(
    ("content", "options", "keys"),
    [
        (LISTS, {"column": "ids"}, "0 1 2 0 1 3 4 5"),
        ('{"ids": []}\n{"ids": [[1], [2, 1]]}\n{"ids": 3}\n', {}, "1 2 1 3"),
        ('{"to": []}\n{"to": [{"id": 1}, {"id": 2}]}\n{"to": [{"id": 1}]}', {}, "1 2 1"),
        ('{"a": [{"n": 0, "to": [1, 2]}, {"to": [1]}], "b": []}', {"column": "a.to"}, "1 2 1"),
        ("[0, [1, 2]]\n[1, [1]]\n", {"column": 2}, "1 2 1"),
        ("[1]\n[2, 1]\n[]\n", {"format": "list"}, "1 2 1"),
        ('[["a"], ["b", "a"]]', {"format": "list"}, "a b a"),
        (RATINGS, {"column": 1}, "1 1 2 2 3"),
        ("1-2-1-3\n2-1\n", {"format": "sequence"}, "1 2 1 3 2 1"),
    ],
)  # fmt: skip
def test_lists_and_separators_are_read_and_written_back(path, content, options, keys):
    path.write_text(content)
    assert keys_in(path, **options) == keys
    trace = read_trace(path, **options)
    write_in_same_format(trace, [Request(point) for point in (1, 0, 1, 1)], path)
    assert keys_in(path, **options) == " ".join(trace.keys[point] for point in (1, 0, 1, 1))


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        (DASHES, {}, "a single request, '5-0-1-2-0-3-0-5'; .* give --format sequence$"),
        ("7,0,1,7\n", {"column": 2}, "a single request.* --format sequence in place of --column 2"),
        ("70120304\n", {}, "a single request, '70120304'; if it holds more"),
        ('["1 2 1"]', {}, "a single request"),
        ("1:a\n2:b\n3:a\n", {}, "no key repeats in 3 requests, and each holds ':'; .* delimited"),
        ("1-2-1-3\n2-1-2\n3-1\n", {}, "each holds '-'; .*--format sequence"),
        ("at,key\n1,a\n2,b\n3,a\n", {"column": "at"}, "of column 'at'; .* give --column key$"),
        ("1,a\n2,b\n3,a\n", {"column": 1}, "give --column 2$"),
        (LISTS, {"column": "at"}, "give --column ids$"),
    ],
)
def test_a_likely_misreading_is_warned_of(path, content, options, words):
    path.write_text(content)
    with pytest.warns(UserWarning, match=words):
        read_trace(path, **options)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("1\n2\n3\n", {}),
        ("1.5\n2.5\n3.5\n", {}),
        ("1:a\n2:b\n3:a\n", {"format": "lines"}),
        ("at,key,op\n1,a,R\n2,b,R\n", {"column": "key"}),
    ],
)
def test_a_scan_of_new_keys_is_not_warned_of(path, content, options):
    path.write_text(content)
    assert outcome(path, **options)[1] == ""


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("rounds", [1, 2])
def test_a_few_rounds_are_judged_by_more_of_the_file(path, rounds):
    options = {"trace": path, "wks": "lru", "weights": "1x2", "rounds": rounds, "points": 5}
    path.write_text("a-1\nb-2\na-1\n")
    assert play(**options).rounds == rounds
    path.write_text("a-1\nb-2\nc-1\n")
    with pytest.warns(UserWarning, match="no key repeats"):
        play(**options)


def test_the_warning_reaches_the_terminal_and_a_tournament(path):
    path.write_text(DASHES)
    command = [*WKSGAME, "opt", "--trace", path, "--weights", "1,2", "--json"]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    assert re.search("warning: .* --format sequence", " ".join(run.stderr.split()))
    adversary = {"agent": "trace", "file": str(path)}
    scenario = {"weights": [[1, 2]], "adversaries": [adversary], "wks": ["lru"]}
    with pytest.warns(UserWarning, match="single request") as caught:
        run_tournament(scenario, path.parent / "out")
    assert str(caught[0].message).endswith("give format=sequence")


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        ("at,key\ns,\n1,7\n2,7\n", {"column": "key"}, "line 2, the first under the header, has no"),
        ("at,key,op\n1,a,R\n2,a,\n", {}, "(?s)'at', 'key'\\).*column 3 can't be the keys: line 3"),
        ('a,b\n1,2\n3,"4\n', {}, "found 2 columns.* line 3: a quote opens"),
        ("[1]\n" * 400 + "[1, 2]\n", {}, "line 401: .* give --format list"),
        ('{"k": [1, null]}\n{"k": [2]}\n', {}, "line 1: expected text or a number"),
        ('{"k": [1], "l": 1}\n' * 2, {"level_column": "l"}, "line 1: expected text or a number"),
    ],
)
def test_a_message_names_the_fault(path, content, options, words):
    path.write_text(content)
    with pytest.raises(BadInput, match=words):
        read_trace(path, **options)


def test_a_note_suits_both_a_command_and_a_scenario(path):
    path.write_text("I  04,8\n L 08,4\nI  04,8\n")
    notes = read_trace(path).summary()["notes"]
    assert notes == ["with instruction fetches, which the column 'data' leaves out"]


def random_text(rng, rows):
    separator = rng.choice([*SEPARATORS, "||", " -> ", *",,,;|\t  "])
    header = [rng.choice(["key", "at", "op", "user id", "2020", ""]) for _ in rows[0]]
    above = rng.choice([[], [], [header], [header], [header, ["s", ""]], [["A title"], header]])
    below = rng.choice([[], [], [], [["Total"] * len(header)], [header], [['"']], [["3"]]])
    start = rng.choice(["", "", "", "", "", "#"])
    return "".join(start + separator.join(map(str, row)) + "\n" for row in above + rows + below)


def random_json(rng, rows):
    shapes = [
        lambda row: row,
        lambda row: dict(zip("abcd", row, strict=False)),
        lambda row: {"n": row[0], "ids": row[1:], "ok": True, "none": None},
        lambda row: {"to": {"id": row[0]}, "items": [{"id": cell} for cell in row], "1": 1},
    ]
    items = list(map(rng.choice(shapes), rows))
    if rng.random() < 0.5:
        return "".join(json.dumps(item) + "\n" for item in items)
    return json.dumps(rng.choice([items, {"log": items}, {"x": items, "y": [None], "z": []}]))


def random_log(rng, rows):
    line = rng.choice(['h{0} - - [1/Jul/1995] "GET /{0} HTTP/1.0" 200 1\n', " L 4{0:.1},4\n"])
    return "".join(line.format(str(row[0])) for row in rows) + rng.choice(["", "", "oops\n"])


def random_file(rng):
    cells = [
        lambda at: at,
        lambda _: rng.randrange(4),
        lambda _: rng.choice(["a", "b", "c"]),
        lambda _: rng.choice(["url", "New York", "a, b", "x", "", 1]),
    ]
    columns, is_ragged = rng.choices(cells, k=rng.randint(1, 4)), rng.random() < 0.2
    rows = [[cell(at) for cell in columns] for at in range(rng.choice([1, 2, 5, 9]))]
    rows = [row[: rng.randint(1, 4)] if is_ragged else row for row in rows]
    if rng.random() < 0.03:
        return struct.pack(">9i", *rng.choices(range(1, 5), k=9))
    [write] = rng.choices([random_text, random_json, random_log], [10, 5, 1])
    return write(rng, rows).encode()


def suggestions(message, given):
    """Each set of options that a user could take from the message."""
    first, *table = message.split("\n")
    for format, rest in re.findall(r"give --format (\w+)( in place of| with --column)?", first):
        kept = {} if "place" in rest else given
        yield kept | {"format": format} | ({"column": "1"} if "with" in rest else {})
    for no in re.findall(r"give --(no-)?header", first):
        yield given | {"header": not no}
    columns = re.findall(r"(?:give|or|choose|with) --column ([\w.]+)", first)
    columns = [each for each in columns if not re.search("NAME|NUMBER", each)]
    if numbered := re.search(r"keys with --column (?:NAME or )?([\w.]*)NUMBER", first):
        columns += [numbered[1] + row[1] for line in table if (row := re.match(r" +(\d+):", line))]
    for names in re.findall(
        r"columns \((.*?)\).* --column NAME|one of \[(.*?)\]|whether ('.*') is a header.* NAME"
        r"|did you mean ('.*')",
        first,
    ):
        columns += re.findall("'(.*?)'", "".join(names))
    yield from (given | {"column": column} for column in columns)


def is_accepted(path, options):
    """Whether the options read the file, at once or after a question that adds to them."""
    trace, message = outcome(path, **options)
    further = [
        more
        for more in suggestions(message, options)
        if more != options
        and all(f"{more.get(name)}.".startswith(f"{old}.") for name, old in options.items())
    ]
    return bool(trace) or (bool(further) and all(is_accepted(path, more) for more in further))


def test_no_suggested_option_is_then_refused(path):
    starts = [{}] * 6 + [{"column": "1"}, {"column": "2"}, {"column": "kye"}, {"header": True}]
    starts += [{"level_column": "2"}, {"format": "delimited"}]
    followed = set()
    for seed in range(500):
        rng = random.Random(seed)
        path.write_bytes(content := random_file(rng))
        given = rng.choice(starts)
        _, message = outcome(path, **given)
        for options in suggestions(message, given):
            assert is_accepted(path, options), (seed, content, message, options)
            followed |= {value if name == "format" else name for name, value in options.items()}
    assert followed >= {"column", "header", "delimited", "int32be", "lines", "list", "sequence"}
