"""A match's result, for a person."""

from itertools import groupby
from typing import TYPE_CHECKING, TypeGuard

from ..formatting import optimum_text, range_text, score_text, seconds_text, share_text
from ..model.exact import decimal_text
from ..model.rules import cost_of, weights_text
from ..text import html_table, pluralize, printable, screen_width, text_table, wrapped
from ..traces.trace import TraceSummary

if TYPE_CHECKING:
    from .result import Result

_MOST_ROWS = 12
_NEXT_LINE = "\n  "
_MAIN = ("cost", "pattern cost", "ratio")


def trace_text(summary: TraceSummary) -> str:
    column = f", column {summary['column']}" if summary["column"] else ""
    notes = "".join(f"; {note}" for note in summary["notes"])
    counts = f"{summary['requests']:,} requests, {summary['points']:,} points"
    found = f"format {summary['format']}{column}, {counts}{notes}"
    is_short = len(summary["file"]) + len(found) < screen_width() - 10
    return f"{summary['file']}:{' ' if is_short else _NEXT_LINE}{found}"


def _seats(result: "Result") -> str:
    seats = ", ".join(f"{role} {name}" for role, name in result.agents.items())
    return f"{result.game} game: {seats}"


def _board(result: "Result") -> str:
    return f"{pluralize(result.rounds, 'round')} on {pluralize(result.points, 'point')}"


def _forfeit(result: "Result") -> list[str]:
    if not (fault := result.fault):
        return []
    who = f"{fault.seat} ({result.agents[fault.seat]})"
    return [f"{who} forfeits in round {fault.round}", f"{fault.kind}: {fault.message}"]


def result_line(result: "Result") -> str:
    figures = [f"{name} {value.split('  ')[0]}" for name, value in _totals(result) if name in _MAIN]
    parts = [pluralize(result.rounds, "round"), *figures, *_forfeit(result)[:1]]
    return printable(f"<Result of the {_seats(result)}; {', '.join(parts)}>")


def result_text(result: "Result") -> str:
    read = [f"read {trace_text(result.trace)}"] if result.trace else []
    if result.trace and result.rounds < result.trace["requests"] and not result.fault:
        read.append("all of it was read, to count its keys; --points with --rounds avoids that")
    heading = wrapped("\n".join([_seats(result), _board(result), *read]), "  ")
    parts = [heading, _servers(result), text_table(_totals(result))]
    if result.fault:
        parts.append(printable("\n".join(_forfeit(result))))
    return "\n\n".join(parts)


def result_html(result: "Result") -> str:
    rows = [["played", f"{_board(result)}, weights {weights_text(result.weights)}"]]
    rows += [["trace", trace_text(result.trace)]] if result.trace else []
    rows += [["forfeit", line.partition("\n")[0]] for line in _forfeit(result)]
    return html_table(_seats(result), [*rows, *_totals(result)])


def _servers(result: "Result") -> str:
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
    return text_table(
        [header, *rows], right=range(len(header)), spare=range(len(header) - 1, 3, -1)
    )


def _has_one_count_each(values: object, k: int) -> TypeGuard[list[int]]:
    return isinstance(values, list) and len(values) == k and all(type(v) is int for v in values)


def _totals(result: "Result") -> list[list[str]]:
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
    if result.misses is not None:
        share = share_text(result.miss_ratio)
        rows.append(["misses", f"{result.misses:,}  ({share} of the requests)"])
    thinking = ", ".join(f"{role} {seconds_text(t.thinking)}" for role, t in result.time.items())
    if thinking:  # An offline schedule has no agents.
        rows.append(["thinking", thinking])
    return [*rows, ["digest", result.digest], ["seed", result.seed]]
