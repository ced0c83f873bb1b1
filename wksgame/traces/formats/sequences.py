"""Readers for requests that follow each other on a line: reference strings, and printed lists."""

import itertools
import re
from collections.abc import Iterator

from ...text import short_repr
from ..decoding import MAX_LINE, Text
from ..shapes import values_on
from ..sniffing import is_comment
from ..trace import Collector, Layout

MAX_STRING = 1 << 25  # Characters on a line that holds a whole trace.

_LABEL = re.compile(r"\s*[^\W\d][\w ]{1,40}[:=]\s*(?=[^\s:=]+[\s,;]+[^\s:=]+(\s|[,;]|$))")
_NUMBER = re.compile(r"[-+]?[0-9]+|0[xX][0-9a-fA-F]+")
_OPENING = re.compile(r"(\s*#.*\n)*\s*(\w+\s*=\s*)?((np\.|numpy\.)?array\(|tensor\()?\s*[\[(]")
_ITEM = re.compile(
    r"""[\s,]*(?P<scalar>np\.\w+\()?(?:b?'(?P<single>(?:[^'\\]|\\.)*)'|b?"(?P<double>(?:[^"\\]|\\.)*)"|"""
    r"""(?P<bare>[^\s,'"\[\](){}]+))(?(scalar)\))(?=[\s,\])])"""
)
_CLOSING = re.compile(r"[\s,]*[\])](\s*,\s*(dtype|shape)=[^\n]*)*\s*\)?;?\s*(#.*\s*)*\Z")
_JSON_ITEM = (
    r'"(?:[^"\\]|\\.)*"|-?(?:0|[1-9][0-9]*)(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?|null|true|false'
)
_JSON_ITEMS = re.compile(rf"(?:\s*#.*\n)*\s*\[(?:\s*(?:{_JSON_ITEM})\s*(?:,(?!\s*\])|\]))*")


def only_line(start: str) -> str | None:
    """The one line that the start of a file holds, comments apart, if it has several values."""
    lines = [line for line in start.split("\n") if line.strip() and not is_comment(line)]
    is_quoted = len(lines) == 1 and re.fullmatch(r'\s*"[^"]*"\s*', lines[0])
    return lines[0] if len(lines) == 1 and not is_quoted and len(values_on(lines[0])) > 1 else None


def is_printed_list(start: str, *, is_whole: bool) -> bool:
    """Whether it is one flat list in brackets that JSON can't read."""
    if not (opening := _OPENING.match(start)):
        return False
    as_json = _JSON_ITEMS.match(start)
    if as_json and (
        start[: as_json.end()].endswith("]") or (not is_whole and as_json.end() > len(start) - 1000)
    ):
        return False
    rest = start[opening.end() :]
    items, end = _items_in(rest)
    return bool(items) and (bool(_CLOSING.match(rest, end)) if is_whole else end > len(rest) - 1000)


def _items_in(text: str) -> tuple[list[re.Match[str]], int]:
    items, end = [], 0
    while item := _ITEM.match(text, end):
        items.append(item)
        end = item.end()
    return items, end


def read_list(text: Text, into: Collector) -> Layout:
    """As Python or numpy prints one."""
    into.extend(_listed_keys(text))
    return Layout("list")


def _listed_keys(text: Text) -> Iterator[str]:
    rest, line, is_open = "", 1, False
    for piece in text.pieces():
        rest += piece
        if not is_open and (opening := _OPENING.match(rest)):
            rest, line, is_open = rest[opening.end() :], line + opening[0].count("\n"), True
        # An item at the very end may go on in the next piece, so it is matched again there.
        items, _ = _items_in(rest) if is_open else ([], 0)
        for item in items[:-1]:
            yield _key_of(item, text, line)
        if items:
            line += rest.count("\n", 0, items[-1].start())
            rest = rest[items[-1].start() :]
        if len(rest) > MAX_LINE:
            break
    items, end = _items_in(rest)
    yield from (_key_of(item, text, line) for item in items)
    if not (is_open and _CLOSING.match(rest, end)):
        found = short_repr(rest[end : end + 30]) if rest[end:].strip() else "the end"
        raise text.source.error(
            f"expected a flat list's next item, found {found}", line + rest.count("\n", 0, end)
        )


def _key_of(item: re.Match[str], text: Text, line: int) -> str:
    if item["bare"] in ("...", "None", "nan"):
        problem = "was shortened when it was printed; print list(array), or save it with numpy.save"
        problem = problem if item["bare"] == "..." else f"holds {item['bare']}, which is no request"
        raise text.source.error(
            f"the list {problem}", line + item.string.count("\n", 0, item.end())
        )
    return item["bare"] or re.sub(r"""\\(['"\\])""", r"\1", item["single"] or item["double"] or "")


def read_sequence(text: Text, into: Collector, *, is_chosen: bool) -> Layout:
    """Requests parted by commas, semicolons or spaces. Unless the user has chosen this format,
    they must be on one line, and must not look like anything else."""
    notes: list[str] = []
    into.extend(_strung_keys(text, notes, is_chosen=is_chosen))
    return Layout("sequence", notes=tuple(notes))


def _strung_keys(text: Text, notes: list[str], *, is_chosen: bool) -> Iterator[str]:
    first = None
    for number, line in text.lines(MAX_STRING):
        if not line.strip() or is_comment(line):
            continue
        if first and not is_chosen:
            raise text.source.error(
                f"more follows the string on line {first}; keep only that", number
            )
        if not first and (label := _LABEL.match(line)):
            notes.append(f"skipped the label {short_repr(label[0].strip())}")
            line = line[label.end() :]
        first = first or number
        if line.count(".") == 1:  # The full stop of a textbook's sentence.
            line = line.rstrip().removesuffix(".")
        # With commas, a key may hold spaces.
        has_commas = re.search("[,;\t]", line)
        found = re.finditer(
            r'\s*"([^"]*)"|([^,;\t]+)' if has_commas else r'"([^"]*)"|([^\s,;]+)', line
        )
        keys = filter(None, ((match[1] or match[2] or "").strip() for match in found))
        start = list(itertools.islice(keys, 300))
        if doubt := _doubt_about(start, is_chosen=is_chosen):
            raise text.source.error(doubt, number)
        yield from itertools.chain(start, keys)


def _doubt_about(keys: list[str], *, is_chosen: bool) -> str | None:
    numbers = [key for key in keys if _NUMBER.fullmatch(key)]
    if odd := next(
        (
            key
            for key in keys
            if " " in key and any(map(_NUMBER.fullmatch, key.split())) and numbers
        ),
        None,
    ):
        return f"{short_repr(odd)} is several values; part all the requests in the same way"
    if is_chosen:
        return None
    if len(keys) > len(numbers) > len(keys) / 2:
        word = next(key for key in keys if not _NUMBER.fullmatch(key))
        return f"{short_repr(word)} stands among numbers; keep only the requests"
    if len(set(keys)) == len(keys) > len(numbers) and max(map(len, keys)) > 2:
        return (
            "can't tell whether this only line is a string of requests or one row of a table; "
            "give --format sequence if it is a string"
        )
    return None
