"""Readers for traces with many requests on a line: the `sequence` format, which is a textbook's
reference string such as `Pages: 7, 0, 1`, and the `list` format, which Python or numpy prints."""

import itertools
import re
from collections.abc import Iterator

from ...text import short_repr
from ..columns import ReadOptions
from ..decoding import MAX_LINE, DecodedText
from ..mixed_lines import values_on
from ..separators import request_separator
from ..sniffing import is_comment
from ..trace import Layout, TraceBuilder

MAX_SEQUENCE_LINE = 1 << 25  # Characters on a line that holds a whole trace.
_CUT_ITEM = 1000  # The most characters that an item cut off by the end of a sample may leave.

_LABEL = re.compile(r"\s*[^\W\d][\w ]{1,40}[:=]\s*(?=[^\s:=]+[\s,;]+[^\s:=]+(\s|[,;]|$))")
_LABEL_BEFORE_JOINED = re.compile(r"\s*[^\W\d][\w ]{1,40}[:=]\s+")  # As in `Pages: 7-0-1`.
_NUMBER = re.compile(r"[-+]?[0-9]+|0[xX][0-9a-fA-F]+")
_LIST_START = re.compile(r"(\s*#.*\n)*\s*(\w+\s*=\s*)?((np\.|numpy\.)?array\(|tensor\()?\s*[\[(]")
_LIST_ITEM = re.compile(
    r"""[\s,]*(?P<scalar>np\.\w+\()?(?:b?'(?P<single>(?:[^'\\]|\\.)*)'|b?"(?P<double>(?:[^"\\]|\\.)*)"|"""
    r"""(?P<bare>[^\s,'"\[\](){}]+))(?(scalar)\))(?=[\s,\])])"""
)
# An item may follow the brackets of nested lists, or of lists that come one after another.
_ITEM_OF_ANY_LIST = re.compile(r"[\s,\[\]()]*+" + _LIST_ITEM.pattern)
_LIST_END = re.compile(r"[\s,\[\]()]*[\])](\s*,\s*(dtype|shape)=[^\n]*)*\s*\)?;?\s*(#.*\s*)*\Z")
_JSON_ITEM = (
    r'"(?:[^"\\]|\\.)*"|-?(?:0|[1-9][0-9]*)(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?|null|true|false'
)
_JSON_ITEMS = re.compile(rf"(?:\s*#.*\n)*\s*\[(?:\s*(?:{_JSON_ITEM})\s*(?:,(?!\s*\])|\]))*")


def single_line_of_values(head: str) -> bool:
    """Whether `head`, the start of a file, is one line of several values, apart from comments."""
    lines = [line for line in head.split("\n") if line.strip() and not is_comment(line)]
    is_quoted = len(lines) == 1 and re.fullmatch(r'\s*"[^"]*"\s*', lines[0])
    return len(lines) == 1 and not is_quoted and len(values_on(lines[0])) > 1


def is_printed_list(head: str, *, is_whole: bool) -> bool:
    """Whether `head` begins a flat list that isn't JSON. If `is_whole`, it is the entire file."""
    if not (opening := _LIST_START.match(head)):
        return False
    if as_json := _JSON_ITEMS.match(head):
        is_json_so_far = not is_whole and as_json.end() > len(head) - _CUT_ITEM
        if as_json[0].endswith("]") or is_json_so_far:
            return False
    rest = head[opening.end() :]
    items, end = _match_items(rest, _LIST_ITEM)
    reaches_the_end = _LIST_END.match(rest, end) if is_whole else end > len(rest) - _CUT_ITEM
    return bool(items and reaches_the_end)


def _match_items(text: str, pattern: re.Pattern[str]) -> tuple[list[re.Match[str]], int]:
    items, end = [], 0
    while item := pattern.match(text, end):
        items.append(item)
        end = item.end()
    return items, end


def read_list(text: DecodedText, builder: TraceBuilder, options: ReadOptions) -> Layout:
    """If the user asked for this format, there may be several or nested lists."""
    builder.extend(_keys_in_list(text, _ITEM_OF_ANY_LIST if options.format else _LIST_ITEM))
    return Layout("list")


def _keys_in_list(text: DecodedText, pattern: re.Pattern[str]) -> Iterator[str]:
    rest, line, is_open = "", 1, False
    for piece in text.pieces():
        rest += piece
        if not is_open and (opening := _LIST_START.match(rest)):
            rest, line, is_open = rest[opening.end() :], line + opening[0].count("\n"), True
        # An item at the very end may go on in the next piece, so keep that item for later.
        items, _ = _match_items(rest, pattern) if is_open else ([], 0)
        for item in items[:-1]:
            yield _key_of(item, text, line)
        if items:
            line += rest.count("\n", 0, items[-1].start())
            rest = rest[items[-1].start() :]
        if len(rest) > MAX_LINE:
            break
    items, end = _match_items(rest, pattern)
    yield from (_key_of(item, text, line) for item in items)
    if not (is_open and _LIST_END.match(rest, end)):
        found = short_repr(rest[end : end + 30]) if rest[end:].strip() else "the end"
        line += rest.count("\n", 0, end)
        raise text.source.error(f"expected a flat list's next item, found {found}", line)


def _key_of(item: re.Match[str], text: DecodedText, line: int) -> str:
    if item["bare"] in ("...", "None", "nan"):
        problem = "was shortened when it was printed; print list(array), or save it with numpy.save"
        problem = problem if item["bare"] == "..." else f"holds {item['bare']}, not a request"
        line += item.string.count("\n", 0, item.end())
        raise text.source.error(f"the list {problem}", line)
    return item["bare"] or re.sub(r"""\\(['"\\])""", r"\1", item["single"] or item["double"] or "")


def read_sequence(text: DecodedText, builder: TraceBuilder, options: ReadOptions) -> Layout:
    """Read requests separated by commas, semicolons, spaces or other punctuation. Unless the user
    asked for this format, they must be on one line, and not look like a table."""
    notes: list[str] = []
    builder.extend(_keys_in_sequence(text, notes, options))
    return Layout("sequence", notes=tuple(notes))


def _keys_in_sequence(text: DecodedText, notes: list[str], options: ReadOptions) -> Iterator[str]:
    first = separator = None
    for number, line in text.lines(MAX_SEQUENCE_LINE):
        if not line.strip() or is_comment(line):
            continue
        if first and not options.format:
            problem = f"more follows the string on line {first}; keep only that string"
            raise text.source.error(problem, number)
        if line.count(".") == 1:  # The full stop of a textbook's sentence.
            line = line.rstrip().removesuffix(".")
        if not first:
            first, label = number, _LABEL.match(line) or _LABEL_BEFORE_JOINED.match(line)
            separator = request_separator(line[label.end() :] if label else line)
            if label and (separator or label.re is _LABEL):
                notes.append(f"skipped the label {short_repr(label[0].strip())}")
                line = line[label.end() :]
            notes += [f"split at {short_repr(separator)}"] if separator else []
        line = line.replace(separator, ",") if separator else line
        has_commas = re.search("[,;\t]", line)  # If so, a key may hold spaces.
        pattern = r'\s*"([^"]*)"|([^,;\t]+)' if has_commas else r'"([^"]*)"|([^\s,;]+)'
        keys = filter(None, ((m[1] or m[2] or "").strip() for m in re.finditer(pattern, line)))
        first_keys = list(itertools.islice(keys, 300))
        if ambiguity := _ambiguity(first_keys, options):
            raise text.source.error(ambiguity, number)
        yield from itertools.chain(first_keys, keys)


def _ambiguity(keys: list[str], options: ReadOptions) -> str | None:
    """An error message if a line's first `keys` suggest that the line is being misread."""
    numbers = [key for key in keys if _NUMBER.fullmatch(key)]
    for key in keys:
        if numbers and " " in key and any(map(_NUMBER.fullmatch, key.split())):
            return f"{short_repr(key)} is several values; separate all the requests in the same way"
    if options.format:
        return None
    if len(keys) > len(numbers) > len(keys) / 2:
        word = next(key for key in keys if not _NUMBER.fullmatch(key))
        return f"{short_repr(word)} stands among numbers; keep only the requests"
    if len(set(keys)) == len(keys) > len(numbers) and max(map(len, keys)) > 2:
        return (
            "can't tell whether this only line is a string of requests or one row of a table"
            + options.hint("; give {} if it is a string", format="sequence")
        )
    return None
