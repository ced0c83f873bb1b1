"""A match's result, for a person."""

import sys
from itertools import groupby
from typing import TypeGuard

from ..game.result import Result
from ..model.exact import decimal_text
from ..model.rules import cost_of
from ..report.wording import optimum_text, range_text, score_text, seconds_text
from ..text import aligned, printable
from ..traces.trace import TraceSummary
from .terminal import say

_MOST_ROWS = 12


def trace_text(summary: TraceSummary) -> str:
    column = f", column {summary['column']}" if summary["column"] else ""
    notes = "".join(f"; {note}" for note in summary["notes"])
    counts = f"{summary['requests']:,} requests, {summary['points']:,} points"
    return f"{summary['file']}: format {summary['format']}{column}, {counts}{notes}"


def show_logs(result: Result) -> None:
    for role, log in result.logs.items():
        print(printable(f"The end of {role}'s log:\n{log}"), file=sys.stderr)


def show_result(result: Result) -> None:
    seats = ", ".join(f"{role} {name}" for role, name in result.agents.items())
    say(f"{result.game} game: {seats}")
    say(f"{result.rounds:,} rounds on {result.points:,} points")
    if result.trace:
        say(f"read {trace_text(result.trace)}")
    say()
    _show_servers(result)
    say()
    say(aligned(_totals(result)))
    if fault := result.fault:
        name = result.agents[fault.seat]
        say(f"\n{fault.seat} ({name}) forfeits in round {fault.round}")
        say(f"{fault.kind}: {fault.message}")


def _show_servers(result: Result) -> None:
    weights, servers = result.weights, range(len(result.weights))
    groups = [range(server, server + 1) for server in servers]
    if len(groups) > _MOST_ROWS:
        runs = [list(run) for _, run in groupby(servers, weights.__getitem__)]
        groups = [range(run[0], run[-1] + 1) for run in runs]
    if len(groups) > _MOST_ROWS:
        groups[_MOST_ROWS - 1 :] = [range(groups[_MOST_ROWS - 1].start, len(weights))]

    counts: dict[str, list[int] | None] = {
        "moves": result.moves,
        "pattern moves": result.pattern_moves,
    }
    for report in result.statistics.values():
        for name, values in report.items():
            if _has_one_count_each(values, len(weights)):
                counts[name] = values
    columns = {name: values for name, values in counts.items() if values is not None}
    rows = []
    for group in groups:
        part = slice(group.start, group.stop)
        span = (
            dict.fromkeys([group[0], group[-1]]),
            dict.fromkeys([weights[group[0]], weights[group[-1]]]),
        )
        sums = [f"{sum(values[part]):,}" for values in columns.values()]
        cost = cost_of(weights[part], next(iter(columns.values()))[part])
        names = ("-".join(map(decimal_text, ends)) for ends in span)
        rows.append([*names, sums[0], decimal_text(cost), *sums[1:]])
    first, *others = columns
    header = ["server", "weight", first, "cost", *others]
    say(aligned([header, *rows], right=range(len(header))))


def _has_one_count_each(values: object, k: int) -> TypeGuard[list[int]]:
    return isinstance(values, list) and len(values) == k and all(type(v) is int for v in values)


def _totals(result: Result) -> list[list[str]]:
    rows = []
    if result.cost is not None:
        rows.append(["cost", decimal_text(result.cost)])
    if result.pattern_cost is not None:
        rows.append(["pattern cost", decimal_text(result.pattern_cost)])
    if result.optimum:
        rows.append(["optimum", optimum_text(result.optimum)])
    if ratio := result.ratio:
        rows.append(["ratio", f"{range_text(ratio)}  ({score_text(result.game)})"])
    if result.game == "composed":
        factors = ((name, factor) for name, factor in result.factors.items() if factor)
        rows += [
            [f"{name} factor", f"{range_text(f)}  ({score_text(name)})"] for name, f in factors
        ]
    thinking = ", ".join(f"{role} {seconds_text(t.thinking)}" for role, t in result.time.items())
    if thinking:  # An offline schedule has no agents.
        rows.append(["thinking", thinking])
    return [*rows, ["digest", result.digest], ["seed", result.seed]]
