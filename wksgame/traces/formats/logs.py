"""Readers for what other programs log: Valgrind's memory traces, and web servers' access logs."""

import itertools
import re
from collections.abc import Callable, Iterator

from ...errors import unknown
from ...text import short_repr
from ..columns import ReadOptions, TablePreview, fold_case
from ..decoding import DecodedText
from ..sniffing import is_comment
from ..trace import Layout, TraceBuilder

_MEMORY_ACCESS = re.compile(r"\s*(?P<kind>[ILSM]) +(0x)?(?P<address>[0-9a-fA-F]+), ?[0-9]+\s*")
_VALGRIND_MESSAGE = re.compile(r"(==|--)[0-9]+(==|--)")
# Valgrind's kinds of access are Instruction, Load, Store and Modify. Its column 2 is the address.
_KINDS_BY_COLUMN = {"address": "ILSM", "2": "ILSM", "data": "LSM", "instructions": "I"}
# The common log format, with or without a virtual host before it and more fields after.
_ACCESS_LOG_LINE = re.compile(
    r'(\S+:[0-9]+ )?(?P<client>\S+) \S+ [^\["]*\[[^\]]+\] '
    r'"(?P<request>.*?)" ([0-9]{3}|-) [-0-9]+(\s.*)?'
)
_HTTP_REQUEST = re.compile(r"[A-Z]+ +(?P<url>\S.*?)( +HTTP/\S+)? *")
_ACCESS_LOG_COLUMNS = {"client": "client", "host": "client", "ip": "client", "url": "url"}


def _is_ignored(line: str) -> bool:
    return not line.strip() or is_comment(line) or bool(_VALGRIND_MESSAGE.match(line))


def log_format(head: str) -> str | None:
    """The format of log that most lines of `head`, the start of a file, are in, if any."""
    lines = [line for line in head.split("\n")[:200] if not _is_ignored(line)]
    for format, pattern in (("valgrind", _MEMORY_ACCESS), ("access-log", _ACCESS_LOG_LINE)):
        if 2 * sum(bool(pattern.fullmatch(line)) for line in lines) > len(lines):
            return format
    return None


def _parse_lines(text: DecodedText, pattern: re.Pattern[str], what: str) -> Iterator[re.Match[str]]:
    for number, line in text.lines():
        if found := pattern.fullmatch(line):
            yield found
        elif not _is_ignored(line):
            raise text.source.error(f"{short_repr(line)} is not {what}; fix or remove it", number)


def read_valgrind(text: DecodedText, builder: TraceBuilder, options: ReadOptions) -> Layout:
    """Each access is one request for its address, whatever its size."""
    if (column := fold_case(options.column or "address")) not in _KINDS_BY_COLUMN:
        error = unknown("column", column, options.usable_columns(_KINDS_BY_COLUMN.keys() - {"2"}))
        raise text.source.error(f"a Valgrind trace: {error}")
    kinds = set()

    def addresses() -> Iterator[str]:
        for access in _parse_lines(text, _MEMORY_ACCESS, "an access such as ` L 04f6b868,8`"):
            if access["kind"] in _KINDS_BY_COLUMN[column]:
                kinds.add(access["kind"])
                yield access["address"].lower().lstrip("0") or "0"

    builder.extend(addresses())
    is_mixed = "I" in kinds and len(kinds) > 1
    notes = ("with instruction fetches, which the column 'data' leaves out",) if is_mixed else ()
    return Layout("valgrind", column="address" if column == "2" else column, notes=notes)


def _url(entry: re.Match[str]) -> str:
    """The requested URL, or the whole HTTP request if the client garbled it."""
    request = _HTTP_REQUEST.fullmatch(entry["request"])
    return request["url"] if request else entry["request"] or "-"


def read_access_log(text: DecodedText, builder: TraceBuilder, options: ReadOptions) -> Layout:
    entries = _parse_lines(text, _ACCESS_LOG_LINE, "a line of an access log")
    if (column := _ACCESS_LOG_COLUMNS.get(fold_case(options.column or ""))) is None:
        first = [(entry["client"], _url(entry)) for entry in itertools.islice(entries, 3)]
        table = TablePreview(first).render(["client", "url"], [0, 1], numbered=False)
        if problem := options.refusal(column="url"):
            raise text.source.error(f"this is a web server's access log; {problem}")
        choices = " or ".join(options.spell("column", name) for name in ("client", "url"))
        raise text.source.error(f"this is a web server's access log; choose {choices}:{table}")
    key: Callable[[re.Match[str]], str] = _url if column == "url" else lambda entry: entry["client"]
    builder.extend(map(key, entries))
    return Layout("access-log", column=column)
