"""The result of a match, as Python fields and as JSON."""

from collections.abc import Iterator, Mapping
from typing import Any, Literal, Self, TypedDict, TypeGuard

import attrs

from ..errors import LimitExceeded
from ..formatting import optimum_text, percent_text, range_text, ratio_formula, seconds_text
from ..game.messages import ROLES, Fault, GameName, Role, Statistics
from ..game.score import Score
from ..model.exact import Exact, decimal_text, quotient, to_json
from ..model.rules import Rules, cost_of, weights_text
from ..solvers.offline import Optimum
from ..traces.trace import TraceSummary
from .history import KEPT_ROUNDS, History, Row, int_or_float
from .wording import MatchSummary, SummaryLine


@attrs.frozen
class Ratio:
    """Proven bounds on a ratio. They are equal if the optimum is known exactly."""

    lower: float
    upper: float

    @classmethod
    def to_optimum(cls, cost: Exact | None, optimum: Optimum | None) -> Self | None:
        if cost is None or not optimum or not optimum.lower:
            return None
        # The cost belongs to a real schedule, so it bounds the optimum too.
        return cls(quotient(cost, min(optimum.upper, cost)), quotient(cost, optimum.lower))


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
    logs: dict[Role, str] = attrs.field(factory=dict, eq=False)
    _history: History | None = attrs.field(default=None, eq=False)

    @property
    def status(self) -> Literal["finished", "forfeit"]:
        """Whether every seat played to the end."""
        return "forfeit" if self.fault else "finished"

    @property
    def ratio(self) -> Ratio | None:
        """The game's score; lower is better."""
        if self.game in ("spc", "rsp"):
            return self.factors[self.game]
        return Ratio.to_optimum(self.cost, self.optimum)

    @property
    def miss_ratio(self) -> float | None:
        """The share of the requests that came with no server on them."""
        return self.misses / self.rounds if self.misses is not None and self.rounds else None

    @property
    def factors(self) -> Mapping[str, Ratio | None]:
        """`spc` is pattern cost / optimum, and `rsp` is cost / pattern cost."""
        rsp = None
        if self.cost is not None and self.pattern_cost and not self.fault:
            rsp = Ratio(*[quotient(self.cost, self.pattern_cost)] * 2)
        return {"spc": Ratio.to_optimum(self.pattern_cost, self.optimum), "rsp": rsp}

    def to_dict(self) -> dict[str, Any]:
        """The fields of the JSON, with exact numbers as ints and fractions."""
        wanted = attrs.filters.exclude("logs", "schedule", "_history", "misses")
        ratio, factors = self.ratio, self.factors
        return attrs.asdict(self, filter=wanted) | {
            "status": self.status,
            "ratio": ratio and attrs.asdict(ratio),
            "factors": {name: part and attrs.asdict(part) for name, part in factors.items()},
            "misses": self.misses,
            "miss_ratio": self.miss_ratio,
        }

    def to_json(self) -> str:
        """The line that `wksgame play --json` prints."""
        return to_json(self.to_dict())

    def row(self) -> Row:
        """The match as one flat row, for `pandas.DataFrame`. Fractions become floats."""
        fault, optimum, ratio = self.fault, self.optimum, self.ratio
        row: Row = {"game": self.game, **{role: self.agents.get(role) for role in ROLES}}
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
        return row | {"seed": self.seed, "digest": self.digest}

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
        return _summary_of(self).as_repr()

    def __str__(self) -> str:
        return _summary_of(self).as_text()

    def _repr_html_(self) -> str:
        return _summary_of(self).as_html()


def _summary_of(result: Result) -> MatchSummary:
    own_counts = {"moves": result.moves, "pattern moves": result.pattern_moves}
    server_counts = {name: counts for name, counts in own_counts.items() if counts is not None}
    for report in result.statistics.values():
        for name, values in report.items():
            if _is_count_per_server(values, len(result.weights)):
                server_counts[name] = values
    return MatchSummary(
        game=result.game,
        agents=result.agents,
        weights=result.weights,
        points=result.points,
        rounds=result.rounds,
        fault=result.fault,
        trace=result.trace,
        server_counts=server_counts,
        totals=list(_totals(result)),
    )


def _is_count_per_server(values: object, k: int) -> TypeGuard[list[int]]:
    return isinstance(values, list) and len(values) == k and all(type(v) is int for v in values)


def _totals(result: Result) -> Iterator[SummaryLine]:
    for name, cost in (("cost", result.cost), ("pattern cost", result.pattern_cost)):
        if cost is not None:
            yield SummaryLine(name, decimal_text(cost), in_repr=True)
    if result.optimum:
        yield SummaryLine("optimum", optimum_text(result.optimum))
    if ratio := result.ratio:
        yield SummaryLine("ratio", range_text(ratio), ratio_formula(result.game), in_repr=True)
    for name, factor in result.factors.items():
        if factor and result.game == "composed":
            yield SummaryLine(f"{name} factor", range_text(factor), ratio_formula(name))
    if result.misses is not None:
        share = f"{percent_text(result.miss_ratio)} of the requests" if result.rounds else ""
        yield SummaryLine("misses", f"{result.misses:,}", share)
    if result.time:  # The record of an offline schedule has no agents, and so no times.
        times = (f"{role} {seconds_text(time.thinking)}" for role, time in result.time.items())
        yield SummaryLine("thinking", ", ".join(times))
    yield SummaryLine("digest", result.digest)
    yield SummaryLine("seed", result.seed)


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
