"""The result of a match, as Python fields, as JSON and as text."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any, Literal, TypedDict, TypeGuard

import attrs

from ..errors import LimitExceeded
from ..formatting import (
    bound_text,
    number_text,
    optimum_text,
    percent_text,
    ratio_formula,
    seconds_text,
)
from ..game.declared import view_texts
from ..game.messages import GAME_ROLES, Fault, GameName, Ready, Role, Statistics
from ..game.score import Score
from ..game.views import Seats, Views, seats_of
from ..model.bound import Bound
from ..model.exact import Exact, decimal_text, quotient, to_json
from ..model.rules import Rules, cost_of, weights_text
from ..solvers.offline import Optimum
from ..text import html_table, listed, pluralize, printable, screen_width, text_table, wrapped
from ..traces.trace import TraceSummary
from .history import KEPT_ROUNDS, History, Row, int_or_float
from .predictions import Predictions

USES_FUTURE = "uses the future"  # Marks the results of a predictor that is given the truth.
_WHOLE_FILE_NOTE = "the whole file was read to count its keys; --points with --rounds avoids that"
_MAX_SERVER_ROWS = 12


@attrs.frozen
class SeatTime:
    """Seconds that a seat took to get ready, and to think in all rounds together."""

    startup: float
    thinking: float


@attrs.frozen(kw_only=True, repr=False)
class Result:
    """One match. Fields that don't apply are None. After a forfeit, costs cover completed rounds.

    `cost` and `moves` (a count for each server) are for the real servers. `pattern_cost` and
    `pattern_moves` are for the levels, where level l counts as moving the l lightest servers.
    `views` are those that were declared, and `predictions` says how good a predictor was.
    """

    game: GameName
    agents: dict[Role, str]
    weights: list[Exact]
    points: int
    rounds: int
    seed: str
    adaptive: bool
    fault: Fault | None
    cost: Exact | None
    moves: list[int] | None
    pattern_cost: Exact | None
    pattern_moves: list[int] | None
    digest: str
    misses: int | None = None
    optimum: Optimum | None = None
    time: dict[Role, SeatTime] = attrs.field(factory=dict, eq=False)
    statistics: dict[Role, Statistics] = attrs.Factory(dict)
    trace: TraceSummary | None = None
    views: Views = attrs.Factory(dict)
    predictions: Predictions | None = None
    logs: dict[Role, str] = attrs.field(factory=dict, eq=False)
    _history: History | None = attrs.field(default=None, eq=False)

    @property
    def status(self) -> Literal["finished", "forfeit"]:
        """Whether every seat played to the end."""
        return "forfeit" if self.fault else "finished"

    @property
    def ratio(self) -> Bound[float] | None:
        """The game's score; lower is better."""
        if self.game in ("spc", "rsp"):
            return self.factors[self.game]
        return Bound.to_optimum(self.cost, self.optimum)

    @property
    def uses_future(self) -> bool:
        """Whether a predictor was given the truth, so that no real system could play this way."""
        return bool(self.predictions and self.predictions.uses_future)

    @property
    def miss_ratio(self) -> float | None:
        """The share of the requests that came with no server on them."""
        return self.misses / self.rounds if self.misses is not None and self.rounds else None

    @property
    def factors(self) -> Mapping[str, Bound[float] | None]:
        """`spc` is pattern cost / optimum, and `rsp` is cost / pattern cost."""
        rsp = None
        if self.cost is not None and self.pattern_cost and not self.fault:
            rsp = Bound.exactly(quotient(self.cost, self.pattern_cost))
        return {"spc": Bound.to_optimum(self.pattern_cost, self.optimum), "rsp": rsp}

    def to_dict(self) -> dict[str, Any]:
        """The fields of the JSON, with exact numbers as ints and fractions."""
        wanted = attrs.filters.exclude(
            "logs", "schedule", "_history", "misses", "views", "predictions"
        )
        ratio, factors = self.ratio, self.factors
        return attrs.asdict(self, filter=wanted) | {
            "status": self.status,
            "ratio": ratio and attrs.asdict(ratio),
            "factors": {name: part and attrs.asdict(part) for name, part in factors.items()},
            "misses": self.misses,
            "miss_ratio": self.miss_ratio,
            "views": self.views,
            "predictions": self.predictions and attrs.asdict(self.predictions),
        }

    def to_json(self) -> str:
        """The line that `wksgame play --json` prints."""
        return to_json(self.to_dict())

    def row(self) -> Row:
        """The match as one flat row, for `pandas.DataFrame`. Fractions become floats."""
        fault, optimum, ratio = self.fault, self.optimum, self.ratio
        row: Row = {"game": self.game, **{role: self.agents.get(role) for role in GAME_ROLES}}
        row |= {
            "weights": weights_text(self.weights),
            "servers": len(self.weights),
            "points": self.points,
            "rounds": self.rounds,
            "status": self.status,
            "fault_seat": fault.seat if fault else None,
            "fault_kind": fault.kind if fault else None,
            "fault_round": fault.round if fault else None,
            "cost": int_or_float(self.cost),
            "pattern_cost": int_or_float(self.pattern_cost),
            "misses": self.misses,
            "miss_ratio": self.miss_ratio,
            "optimum_lower": int_or_float(optimum.lower) if optimum else None,
            "optimum_upper": int_or_float(optimum.upper) if optimum else None,
            "ratio_lower": ratio.lower if ratio else None,
            "ratio_upper": ratio.upper if ratio else None,
        }
        row |= {f"time_{role}_thinking": time.thinking for role, time in self.time.items()}
        for role, report in self.statistics.items():
            scalars = {name: value for name, value in report.items() if not isinstance(value, list)}
            row |= {f"statistics_{role}_{name}": value for name, value in scalars.items()}
        row |= {"seed": self.seed, "digest": self.digest}
        for role, view in self.views.items():
            row |= {f"view_{role}_{key}": value for key, value in view.items()}
        if predictions := self.predictions:
            row["predictor"] = self.agents["predictor"]
            row |= {"prediction_error": predictions.error, "uses_future": predictions.uses_future}
        return row

    def round_rows(self) -> list[Row]:
        """A flat row for each round, with its request, answers, and running costs and misses.

        Raises:
            LimitExceeded: The match had over 100,000 rounds. `replay` with `all_rounds` keeps more.
        """
        if self._history is None or len(self._history.points) < self.rounds:
            raise LimitExceeded(
                f"a result keeps {KEPT_ROUNDS:,} rounds at most; play with record=FILE, and then "
                "use replay(FILE, all_rounds=True)"
            )
        return list(self._history.rows(self.weights))

    def __repr__(self) -> str:
        parts = [pluralize(self.rounds, "round"), *map(" ".join, self._costs())]
        parts += [f"ratio {bound_text(self.ratio, 3)}"] if self.ratio else []
        parts += [self._who_forfeits(self.fault)] if self.fault else []
        return printable(f"<Result of the {self._title()}; {', '.join(parts)}>")

    def __str__(self) -> str:
        heading = [self._title(), self._size()]
        if self.trace:
            heading.append(f"read {trace_text(self.trace)}")
        if self.trace and self.rounds < self.trace["requests"] and not self.fault:
            heading.append(_WHOLE_FILE_NOTE)
        moves = {"moves": self.moves, "pattern moves": self.pattern_moves}
        counts = {name: column for name, column in moves.items() if column is not None}
        reported = {
            name: values
            for report in self.statistics.values()
            for name, values in report.items()
            if _is_count_per_server(values, len(self.weights))
        }
        servers = _server_table(self.weights, counts | reported)
        parts = [wrapped("\n".join(heading), "  "), servers, text_table(list(self._totals()))]
        if notes := " ".join(self._notes([name for name in reported if name not in moves])):
            parts.append(wrapped(notes))
        if fault := self.fault:
            parts.append(printable(f"{self._who_forfeits(fault)}\n{fault.kind}: {fault.message}"))
        return "\n\n".join(parts)

    def _repr_html_(self) -> str:
        rows = [("played", f"{self._size()}, weights {weights_text(self.weights)}")]
        rows += [("trace", trace_text(self.trace))] if self.trace else []
        if fault := self.fault:
            rows.append(("forfeit", self._who_forfeits(fault)))
            rows.append(("forfeit", f"{fault.kind}: {fault.headline}"))
        return html_table(self._title(), [*rows, *self._totals()])

    def _title(self) -> str:
        return match_title(self.game, self.agents, self.views, uses_future=self.uses_future)

    def _size(self) -> str:
        return f"{pluralize(self.rounds, 'round')} on {pluralize(self.points, 'point')}"

    def _who_forfeits(self, fault: Fault) -> str:
        return f"{fault.seat} ({self.agents[fault.seat]}) forfeits in round {fault.round}"

    def _notes(self, reported: list[str]) -> Iterator[str]:
        if self.pattern_moves is not None:
            yield "The pattern moves are those that the levels announce."
        if self.game == "rsp":
            yield "This game's ratio divides by their cost, and not by the optimum."
        if reported:
            yield f"These columns are an agent's own counts: {listed(reported, 5)}."

    def _costs(self) -> list[tuple[str, str]]:
        costs = {"cost": self.cost, "pattern cost": self.pattern_cost}
        return [(name, decimal_text(cost)) for name, cost in costs.items() if cost is not None]

    def _totals(self) -> Iterator[tuple[str, str]]:
        yield from self._costs()
        if self.optimum:
            yield "optimum", optimum_text(self.optimum)
        if self.ratio:
            yield "ratio", f"{bound_text(self.ratio, 3)}  ({ratio_formula(self.game)})"
        for name, factor in self.factors.items():
            if factor and self.game == "composed":
                yield f"{name} factor", f"{bound_text(factor, 3)}  ({ratio_formula(name)})"
        if self.misses is not None:
            share = f"  ({percent_text(self.miss_ratio)} of the requests)" if self.rounds else ""
            yield "misses", f"{self.misses:,}{share}"
        if self.predictions and self.predictions.error is not None:
            error = number_text(self.predictions.error)
            yield "prediction error", f"{error}  (rounds from the truth, on average)"
        if self.time:  # The record of an offline schedule has no agents, and so no times.
            times = (f"{role} {seconds_text(time.thinking)}" for role, time in self.time.items())
            yield "thinking", ", ".join(times)
        yield "digest", self.digest
        yield "seed", self.seed


def _is_count_per_server(values: object, k: int) -> TypeGuard[list[int]]:
    return isinstance(values, list) and len(values) == k and all(type(v) is int for v in values)


def match_title(
    game: GameName, agents: Mapping[Role, str], views: Views, *, uses_future: bool
) -> str:
    """Who plays which game, with any declared views."""
    marks = {"predictor": f" ({USES_FUTURE})"} if uses_future else {}
    seats = ", ".join(f"{role} {name}{marks.get(role, '')}" for role, name in agents.items())
    return "; ".join([f"{game} game: {seats}", *(f"view {text}" for text in view_texts(views))])


def seats_in(result: Result) -> Seats:
    """What each seat of a finished match was told."""
    ready: dict[Role, Ready] = {"adversary": Ready(result.adaptive)}
    if "predictor" in result.agents:
        ready["predictor"] = Ready(truth=result.uses_future)
    return seats_of(result.game, ready, result.views if result.rounds else None)


def history_of(result: Result) -> History | None:
    return result._history


class ScoredFields(TypedDict):
    game: GameName
    weights: list[Exact]
    points: int
    rounds: int
    moves: list[int] | None
    cost: Exact | None
    pattern_moves: list[int] | None
    pattern_cost: Exact | None
    digest: str
    misses: int | None


def scored_fields(game: GameName, rules: Rules, score: Score) -> ScoredFields:
    """The fields of a result that follow from the rounds alone."""
    moves = None if game == "spc" else score.moves()
    pattern_moves = None if game == "wks" else score.pattern_moves()
    return {
        "game": game,
        "weights": list(rules.weights),
        "points": rules.points,
        "rounds": score.rounds,
        "moves": moves,
        "cost": cost_of(rules.weights, moves) if moves else None,
        "pattern_moves": pattern_moves,
        "pattern_cost": cost_of(rules.weights, pattern_moves) if pattern_moves else None,
        "digest": score.digest(),
        "misses": None if game == "spc" else score.misses,
    }


def _server_table(weights: Sequence[Exact], counts: Mapping[str, list[int]]) -> str:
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
