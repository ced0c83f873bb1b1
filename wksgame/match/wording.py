"""The summary of a match that a person reads: as one line, as plain text, or as HTML."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

import attrs

from ..game.messages import Fault, GameName, Role
from ..model.exact import Exact, decimal_text
from ..model.rules import cost_of, weights_text
from ..text import html_table, listed, pluralize, printable, screen_width, text_table, wrapped
from ..traces.trace import TraceSummary

_MAX_SERVER_ROWS = 12
_REFEREES_COUNTS = ("moves", "pattern moves")
_WHOLE_FILE_NOTE = "the whole file was read to count its keys; --points with --rounds avoids that"


class SummaryLine(NamedTuple):
    name: str
    value: str
    note: str = ""  # Shown in brackets after the value.
    in_repr: bool = False


@attrs.frozen(kw_only=True)
class MatchSummary:
    game: GameName
    agents: Mapping[Role, str]
    weights: Sequence[Exact]
    points: int
    rounds: int
    fault: Fault | None
    trace: TraceSummary | None
    server_counts: Mapping[str, list[int]]  # Columns by heading. The first is priced by weight.
    totals: Sequence[SummaryLine]

    def as_repr(self) -> str:
        parts = [pluralize(self.rounds, "round")]
        parts += [f"{line.name} {line.value}" for line in self.totals if line.in_repr]
        parts += [self._who_forfeits(self.fault)] if self.fault else []
        return printable(f"<Result of the {self._title()}; {', '.join(parts)}>")

    def as_text(self) -> str:
        heading = [self._title(), self._size()]
        if self.trace:
            heading.append(f"read {trace_text(self.trace)}")
        if self.trace and self.rounds < self.trace["requests"] and not self.fault:
            heading.append(_WHOLE_FILE_NOTE)
        parts = [wrapped("\n".join(heading), "  "), self._server_table(), text_table(self._rows())]
        if notes := self._notes():
            parts.append(wrapped(printable(" ".join(notes))))
        if fault := self.fault:
            parts.append(printable(f"{self._who_forfeits(fault)}\n{fault.kind}: {fault.message}"))
        return "\n\n".join(parts)

    def as_html(self) -> str:
        rows = [["played", f"{self._size()}, weights {weights_text(self.weights)}"]]
        rows += [["trace", trace_text(self.trace)]] if self.trace else []
        if fault := self.fault:
            rows.append(["forfeit", self._who_forfeits(fault)])
            rows.append(["forfeit", f"{fault.kind}: {fault.headline}"])
        return html_table(self._title(), rows + self._rows())

    def _notes(self) -> list[str]:
        notes = []
        if "pattern moves" in self.server_counts:
            notes.append("The pattern moves are those that the levels announce.")
        if self.game == "rsp":
            notes.append("This game's ratio divides by their cost, and not by the optimum.")
        if reported := [name for name in self.server_counts if name not in _REFEREES_COUNTS]:
            notes.append(f"These columns are an agent's own counts: {listed(reported, 5)}.")
        return notes

    def _title(self) -> str:
        seats = ", ".join(f"{role} {name}" for role, name in self.agents.items())
        return f"{self.game} game: {seats}"

    def _size(self) -> str:
        return f"{pluralize(self.rounds, 'round')} on {pluralize(self.points, 'point')}"

    def _who_forfeits(self, fault: Fault) -> str:
        return f"{fault.seat} ({self.agents[fault.seat]}) forfeits in round {fault.round}"

    def _rows(self) -> list[list[str]]:
        return [[t.name, f"{t.value}  ({t.note})" if t.note else t.value] for t in self.totals]

    def _server_table(self) -> str:
        priced, *others = self.server_counts
        rows = [["server", "weight", priced, "cost", *others]]
        for group in _server_groups(self.weights):
            weights = self.weights[group]
            spans = _span_text(group.start, group.stop - 1), _span_text(weights[0], weights[-1])
            sums = [f"{sum(counts[group]):,}" for counts in self.server_counts.values()]
            cost = cost_of(weights, self.server_counts[priced][group])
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
