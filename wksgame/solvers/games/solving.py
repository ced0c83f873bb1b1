"""`wksgame solve`: the least competitive ratio of any agent on a board, deterministic or not."""

import contextlib
import functools
import math
import os
from fractions import Fraction
from typing import TYPE_CHECKING, Literal, TypeAlias, get_args

import attrs

from ...errors import BadInput, LimitExceeded, unknown
from ...files import check_writable, write_atomically
from ...formatting import bound_text
from ...model.bound import Bound
from ...model.exact import Exact, fraction_text, quotient, scaled_to_whole, to_json
from ...model.rules import Rules, WeightsLike, rules_of, weights_text
from ...progress import StageProgress, no_progress
from ...text import html_table, wrapped
from ..arrays import ExactInts
from ..effort import Effort, OutOfEffort, effort_seconds
from ..randomized.known import paging_value
from ..randomized.strategy import RandomizedStrategy
from .certificate import certificate_lines
from .graph import GameGraph, explore
from .ratios import game_value
from .strategy import BestMoves, Strategy

if TYPE_CHECKING:
    from ..randomized.proofs import BracketProof

SolvedGame: TypeAlias = Literal["wks", "spc", "rsp"]

DEFAULT_EFFORT = 60.0  # Seconds.
_PRECISION = 10**5  # Randomized bounds are rounded outwards to five decimals.
_EFFORT_ON_FEWER_POINTS = 3.0  # The most seconds for a lower bound, if the full game is too large.


@attrs.frozen(eq=False, slots=False)
class _Proof:
    graph: GameGraph
    ratio: Fraction
    potential: ExactInts

    @functools.cached_property
    def best_moves(self) -> BestMoves:
        return BestMoves(self.graph, self.ratio, self.potential)


@attrs.frozen(kw_only=True, repr=False)
class Solution:
    """A game's value. If `exact` is None, it is from `lower` to `upper`.

    If the solution is `randomized`, the value is the best ratio of any randomized agent against an
    oblivious adversary, and the bounds are rounded outwards. `note` explains a limit that was met.
    """

    game: SolvedGame
    weights: list[Exact]
    points: int
    exact: Fraction | None
    lower: float
    upper: float
    states: int
    note: str | None = None
    randomized: bool = False
    _proof: "_Proof | BracketProof | None" = attrs.field(default=None, eq=False, repr=False)

    def strategy(self) -> Strategy:
        """Both sides' best play, from the start of the game.

        Returns:
            An object that gives the best moves, and whose `advance` method plays a round.

        Raises:
            LimitExceeded: The game is not solved exactly.
        """
        if not isinstance(self._proof, _Proof):
            raise self._no_strategy("randomized_strategy")
        return Strategy(self._proof.best_moves)

    def randomized_strategy(self) -> RandomizedStrategy:
        """Both sides' play in a randomized solution, from the start of the game.

        Returns:
            An object whose `answer` method plays the agent that achieves the upper bound, and
            whose `requests` method gives the random input that forces the lower bound.

        Raises:
            LimitExceeded: The bounds were not computed, but known in advance.
        """
        if self._proof is None or isinstance(self._proof, _Proof):
            raise self._no_strategy("strategy")
        return RandomizedStrategy(self._proof)

    def _no_strategy(self, other_method: str) -> BadInput:
        if self._proof:
            return BadInput(f"this kind of solution is played with {other_method}()")
        return LimitExceeded(f"the {self.game} game is not solved on this board: {self.note}")

    @property
    def bound(self) -> Bound[float]:
        """`lower` and `upper` as one value."""
        return Bound(self.lower, self.upper)

    @property
    def has_certificate(self) -> bool:
        """Whether `solve` writes a certificate for this solution, when it is given a file."""
        return self._proof is not None

    def to_dict(self) -> dict[str, object]:
        """The fields that `to_json` writes. `exact` is given as text, such as `47/11`."""
        fields = attrs.asdict(self, recurse=False, filter=attrs.filters.exclude("_proof"))
        return fields | {"exact": None if self.exact is None else str(self.exact)}

    def to_json(self) -> str:
        """The line that `wksgame solve --json` prints."""
        return to_json(self.to_dict())

    def __repr__(self) -> str:
        return f"<Solution of the {': '.join(self._title_and_finding())}>"

    def __str__(self) -> str:
        return wrapped("\n".join([*self._title_and_finding(), *self._explanation()]), "  ")

    def _repr_html_(self) -> str:
        board, finding = self._title_and_finding()
        return html_table(board, [[line] for line in (finding, *self._explanation())])

    def _explanation(self) -> list[str]:
        if not self.randomized:
            meaning = "The value is the best worst-case ratio of any deterministic agent."
            return [] if self.exact is None else [meaning]
        if self.exact is None:
            return ["More effort may narrow these bounds."]
        return [self.note] if self.note else []

    def _title_and_finding(self) -> tuple[str, str]:
        board = f"{self.game} game, weights {weights_text(self.weights)}, {self.points} points"
        if self.randomized:
            bounds = f"{bound_text(self.bound, None)} (proven bounds)"
            figure = bounds if self.exact is None else f"{fraction_text(self.exact)} (exact)"
            return board, f"best randomized ratio {figure}"
        if self.exact is None:
            return board, f"not solved: {self.note}"
        return board, f"value {fraction_text(self.exact)} (exact; {self.states:,} states)"


def solve(
    game: SolvedGame,
    weights: WeightsLike,
    points: int | None = None,
    *,
    randomized: bool = False,
    certificate: str | os.PathLike[str] | None = None,
    effort: float | None = None,
    progress: StageProgress | None = None,
) -> Solution:
    """The value of a game: the least competitive ratio of any deterministic agent on its board.

    Args:
        game: `wks`, `spc` or `rsp`.
        weights: The servers' weights, as numbers or as text such as `1,10`.
        points: The number of points, which must exceed the number of servers; by default k + 1.
        randomized: Bound the best ratio of any randomized agent against an oblivious adversary
            instead. More effort narrows the bounds.
        certificate: A file for the proof that `wksgame verify` checks. Past a limit there is none.
        effort: Roughly the most seconds to spend, estimated rather than timed; by default 60.
        progress: Called with the name of a stage, the work done in it, and its total or None.

    Returns:
        The exact value, or proven bounds on it.

    Raises:
        BadInput: An argument is invalid.
        LimitExceeded: The game is past a limit, and nothing was proven on the way.
    """
    if game not in get_args(SolvedGame):
        raise unknown("game", str(game), get_args(SolvedGame))
    rules, seconds = rules_of(weights, points), effort_seconds(effort, DEFAULT_EFFORT)
    if rules.points <= rules.k:
        raise BadInput("the servers can cover every point, so there is no game; give more points")
    if certificate is not None:
        check_writable(certificate)
    if randomized:
        return _solve_randomized(game, rules, certificate, seconds, progress or no_progress)
    solver = _GameSolver(game, rules, progress or no_progress)
    try:
        proof = solver.prove(rules.points, Effort(seconds))
    except LimitExceeded as limit:
        reason = str(limit)
    else:
        if certificate is not None:
            lines = certificate_lines(rules, proof.graph, proof.ratio, proof.potential)
            write_atomically(certificate, lines)
        return solver.solution(proof.ratio, proof.ratio, proof=proof)
    return solver.bounds_only(reason, Effort(min(seconds / 2, _EFFORT_ON_FEWER_POINTS)))


def _solve_randomized(
    game: SolvedGame,
    rules: Rules,
    certificate: str | os.PathLike[str] | None,
    seconds: float,
    progress: StageProgress,
) -> Solution:
    # These load scipy, which the deterministic solver doesn't need.
    from ..randomized.certificate import certificate_lines
    from ..randomized.narrowing import narrowest_bracket

    proof, note, nodes = None, None, 0
    try:
        proof = narrowest_bracket(game, rules, seconds, progress)
    except LimitExceeded as limit:
        if not (value := paging_value(game, rules)):
            smaller = "try closer weights, or fewer servers or points"
            remedy = "raise the effort" if isinstance(limit, OutOfEffort) else smaller
            raise LimitExceeded(f"{limit}; {remedy}") from None
        lower = upper = value
        note = "This is the harmonic number H(k), since with equal weights the game is paging."
    else:
        lower, upper = proof.adversary.ratio, proof.agent.ratio
        nodes = proof.adversary.graph.size + proof.agent.graph.size
        if certificate is not None:
            write_atomically(certificate, certificate_lines(rules, proof))
    return Solution(
        game=game,
        weights=list(rules.weights),
        points=rules.points,
        exact=lower if lower == upper else None,
        lower=math.floor(lower * _PRECISION) / _PRECISION,
        upper=math.ceil(upper * _PRECISION) / _PRECISION,
        states=nodes,
        note=note,
        randomized=True,
        proof=proof,
    )


class _GameSolver:
    """Solves one game, and keeps the best lower bound so far in case a limit stops the work."""

    def __init__(self, game: SolvedGame, rules: Rules, progress: StageProgress) -> None:
        self._game, self._rules, self._progress = game, rules, progress
        self._weights, _ = scaled_to_whole(rules.weights)
        self._lower, self._lower_points, self._states = Fraction(0), 0, 0

    def prove(self, points: int, effort: Effort) -> _Proof:
        def on_lower_bound(ratio: Fraction) -> None:
            self._progress(f"solving, {quotient(ratio, 1):.3f} so far", graph.size, None)
            if ratio > self._lower:
                self._lower, self._lower_points, self._states = ratio, points, graph.size

        graph = explore(self._game, self._weights, points, effort, self._progress)
        self._progress("solving", graph.size, None)
        ratio, potential = game_value(graph.arena(), effort, on_lower_bound)
        return _Proof(graph, ratio, potential[: graph.size])

    def bounds_only(self, reason: str, effort: Effort) -> Solution:
        """Bounds on the value of a game that could not be solved exactly, for the given reason."""
        # An adversary may use only some of the points, so a smaller board gives a lower bound.
        with contextlib.suppress(LimitExceeded):
            for points in range(self._rules.k + 1, self._rules.points):
                self.prove(points, effort)
        if not self._lower:
            raise LimitExceeded(f"{reason}; try fewer servers or points, or closer weights")
        # An agent that moves its servers in turn pays each weight once in k misses. Any schedule
        # must meanwhile pay at least the lightest weight, so that agent gives an upper bound.
        upper = Fraction(sum(self._weights), self._weights[0])
        note = (
            f"{reason}. The value is at least {fraction_text(self._lower)}, which an adversary "
            f"forces on {self._lower_points} points, and at most {fraction_text(upper)}, which "
            "moving all the servers in turn guarantees"
        )
        return self.solution(self._lower, upper, note=note)

    def solution(
        self, lower: Fraction, upper: Fraction, note: str | None = None, proof: _Proof | None = None
    ) -> Solution:
        return Solution(
            game=self._game,
            weights=list(self._rules.weights),
            points=self._rules.points,
            exact=proof.ratio if proof else None,
            lower=quotient(lower, 1),
            upper=quotient(upper, 1),
            states=proof.graph.size if proof else self._states,
            note=note,
            proof=proof,
        )
