"""Readers for what other programs log: Valgrind's memory traces, and web servers' access logs."""

import itertools
import re
from collections.abc import Callable, Iterator

from ...errors import unknown
from ...text import short_repr
from ..columns import ColumnOptions, Preview, folded
from ..decoding import Text
from ..sniffing import is_comment
from ..trace import Collector, Layout

_ACCESS = re.compile(r"\s*(?P<kind>[ILSM]) +(0x)?(?P<address>[0-9a-fA-F]+), ?[0-9]+\s*")
_VALGRIND_SAYS = re.compile(r"(==|--)[0-9]+(==|--)")
_KINDS = {"address": "ILSM", "2": "ILSM", "data": "LSM", "instructions": "I"}
# The common log format, with or without a virtual host before it and more fields after.
_HIT = re.compile(
    r'(\S+:[0-9]+ )?(?P<client>\S+) \S+ [^\["]*\[[^\]]+\] '
    r'"(?P<request>.*?)" ([0-9]{3}|-) [-0-9]+(\s.*)?'
)
_REQUEST = re.compile(r"[A-Z]+ +(?P<url>\S.*?)( +HTTP/\S+)? *")
_HIT_COLUMNS = {"client": "client", "host": "client", "ip": "client", "url": "url"}


def _is_remark(line: str) -> bool:
    return not line.strip() or is_comment(line) or bool(_VALGRIND_SAYS.match(line))


def _is_mostly(pattern: re.Pattern[str], start: str) -> bool:
    lines = [line for line in start.split("\n")[:200] if not _is_remark(line)]
    return 2 * sum(bool(pattern.fullmatch(line)) for line in lines) > len(lines)


def is_valgrind(start: str) -> bool:
    return _is_mostly(_ACCESS, start)


def is_access_log(start: str) -> bool:
    return _is_mostly(_HIT, start)


def _matches(text: Text, pattern: re.Pattern[str], what: str) -> Iterator[re.Match[str]]:
    for number, line in text.lines():
        if found := pattern.fullmatch(line):
            yield found
        elif not _is_remark(line):
            raise text.source.error(f"{short_repr(line)} is not {what}; mend or remove it", number)


def read_valgrind(text: Text, into: Collector, wanted: ColumnOptions) -> Layout:
    """Each access is one request for its address, whatever its size."""
    if (column := folded(wanted.column or "address")) not in _KINDS:
        raise text.source.error(
            f"a Valgrind trace: {unknown('column', column, _KINDS.keys() - {'2'})}"
        )
    kinds = set()

    def addresses() -> Iterator[str]:
        for access in _matches(text, _ACCESS, "an access such as ` L 04f6b868,8`"):
            if access["kind"] in _KINDS[column]:
                kinds.add(access["kind"])
                yield access["address"].lower().lstrip("0") or "0"

    into.extend(addresses())
    is_mixed = "I" in kinds and len(kinds) > 1
    notes = ("with instruction fetches, which --column data leaves out",) if is_mixed else ()
    return Layout("valgrind", column="address" if column == "2" else column, notes=notes)


def _url(hit: re.Match[str]) -> str:
    """A request that a client garbled is a key as it stands."""
    request = _REQUEST.fullmatch(hit["request"])
    return request["url"] if request else hit["request"] or "-"


def read_access_log(text: Text, into: Collector, wanted: ColumnOptions) -> Layout:
    hits = _matches(text, _HIT, "a line of an access log")
    if (column := _HIT_COLUMNS.get(folded(wanted.column or ""))) is None:
        first = [(hit["client"], _url(hit)) for hit in itertools.islice(hits, 3)]
        table = re.sub(r"\n +[0-9]+:", "\n", Preview("", first).table(["client", "url"], [0, 1]))
        raise text.source.error(
            f"this is a web server's access log; choose --column client or --column url:{table}"
        )
    key: Callable[[re.Match[str]], str] = _url if column == "url" else lambda hit: hit["client"]
    into.extend(map(key, hits))
    return Layout("access-log", column=column)
