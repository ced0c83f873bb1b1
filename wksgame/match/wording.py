"""Two parts of a match's summary for people: the table of its servers, and its trace."""

from collections.abc import Mapping, Sequence
from itertools import groupby

from ..model.exact import Exact, decimal_text
from ..model.rules import cost_of
from ..text import pluralize, screen_width, text_table
from ..traces.trace import TraceSummary

_MAX_SERVER_ROWS = 12


def server_table(weights: Sequence[Exact], counts: Mapping[str, list[int]]) -> str:
    """`counts` has the columns by their headings. The first one is priced by weight."""
    priced, *others = counts
    rows = [["server", "weight", priced, "cost", *others]]
    for group in _server_groups(weights):
        own = weights[group]
        spans = _span_text(group.start, group.stop - 1), _span_text(own[0], own[-1])
        sums = [f"{sum(column[group]):,}" for column in counts.values()]
        cost = cost_of(own, counts[priced][group])
        rows.append([*spans, sums[0], decimal_text(cost), *sums[1:]])
    columns = range(len(rows[0]))
    # A narrow screen loses the columns after "cost", from the right.
    return text_table(rows, right=columns, droppable=columns[4:][::-1])


def _server_groups(weights: Sequence[Exact]) -> list[slice]:
    """The servers in each row: one server, or if there are too many, all those of one weight."""
    starts = list(range(len(weights)))
    if len(starts) > _MAX_SERVER_ROWS:
        starts = [next(run) for _, run in groupby(starts, weights.__getitem__)]
    del starts[_MAX_SERVER_ROWS:]  # The last row takes all the remaining servers.
    return list(map(slice, starts, [*starts[1:], len(weights)]))


def _span_text(first: Exact, last: Exact) -> str:
    return decimal_text(first) if first == last else f"{decimal_text(first)}-{decimal_text(last)}"


def trace_text(summary: TraceSummary) -> str:
    """A trace's file name and what was found in the file, on two lines if one is too short."""
    column = f", column {summary['column']}" if summary["column"] else ""
    notes = "".join(f"; {note}" for note in summary["notes"])
    counts = f"{pluralize(summary['requests'], 'request')}, {pluralize(summary['points'], 'point')}"
    found = f"format {summary['format']}{column}, {counts}{notes}"
    room = screen_width() - 10  # Callers put a word in front.
    separator = " " if len(summary["file"]) + len(found) < room else "\n  "
    return f"{summary['file']}:{separator}{found}"
