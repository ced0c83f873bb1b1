"""`wksgame solve`: the least competitive ratio of any deterministic agent on a board."""

import contextlib
import functools
import os
from fractions import Fraction
from typing import Literal, TypeAlias, get_args

import attrs

from ...errors import BadInput, LimitExceeded, unknown
from ...files import check_writable, write_atomically
from ...model.exact import Exact, fraction_text, quotient, scaled_to_whole, to_json
from ...model.rules import Rules, WeightsLike, rules_of, weights_text
from ...progress import StageProgress, no_progress
from ...text import html_table, wrapped
from ..arrays import Numbers
from ..effort import Effort, effort_seconds
from .certificate import certificate_lines
from .graph import GameGraph, explore
from .ratios import game_value
from .strategy import BestMoves, Strategy

SolvedGame: TypeAlias = Literal["wks", "spc", "rsp"]

DEFAULT_EFFORT = 60.0
_EFFORT_ON_FEWER_POINTS = 3.0


@attrs.frozen(eq=False, slots=False)
class _Proof:
    graph: GameGraph
    ratio: Fraction
    potential: Numbers

    @functools.cached_property
    def best_moves(self) -> BestMoves:
        return BestMoves(self.graph, self.ratio, self.potential)


@attrs.frozen(kw_only=True, repr=False)
class Solution:
    """A game's value: `exact`, or else proven to lie from `lower` to `upper`, as `note` says."""

    game: SolvedGame
    weights: list[Exact]
    points: int
    exact: Fraction | None
    lower: float
    upper: float
    states: int
    note: str | None = None
    _proof: _Proof | None = attrs.field(default=None, eq=False, repr=False)

    def strategy(self) -> Strategy:
        """Both sides' best play, from the start of the game.

        Returns:
            A place in the game that moves on as it is told of each round.

        Raises:
            LimitExceeded: The game is not solved exactly.
        """
        if self._proof is None:
            raise LimitExceeded(f"the {self.game} game is not solved on this board: {self.note}")
        return Strategy(self._proof.best_moves)

    def to_dict(self) -> dict[str, object]:
        """The fields of the JSON, in which `exact` is text."""
        fields = attrs.asdict(self, recurse=False, filter=attrs.filters.exclude("_proof"))
        return fields | {"exact": None if self.exact is None else str(self.exact)}

    def to_json(self) -> str:
        """The line that `wksgame solve --json` prints."""
        return to_json(self.to_dict())

    def __repr__(self) -> str:
        return f"<Solution of the {': '.join(self._parts())}>"

    def __str__(self) -> str:
        return wrapped("\n".join(self._parts()), "  ")

    def _repr_html_(self) -> str:
        board, finding = self._parts()
        return html_table(board, [[finding]])

    def _parts(self) -> tuple[str, str]:
        board = f"{self.game} game, weights {weights_text(self.weights)}, {self.points} points"
        if self.exact is None:
            return board, f"not solved: {self.note}"
        return board, f"value {fraction_text(self.exact)} (exact; {self.states:,} states)"


def solve(
    game: SolvedGame,
    weights: WeightsLike,
    points: int | None = None,
    *,
    certificate: str | os.PathLike[str] | None = None,
    effort: float | None = None,
    progress: StageProgress | None = None,
) -> Solution:
    """The value of a game: the least competitive ratio of any deterministic agent on its board.

    Args:
        game: `wks`, `spc` or `rsp`.
        weights: The servers' weights, as numbers or as text such as `1,10`.
        points: More than there are servers; by default one more.
        certificate: A file for the proof that `wksgame verify` checks. Only an exact value has one.
        effort: Roughly the most seconds to spend, counted from the work; by default 60.
        progress: Called with the name of a stage, the work done in it, and None.

    Returns:
        The exact value or, past a limit, proven bounds on it.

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
    attempt = _Attempt(game, rules, progress or no_progress)
    try:
        proof = attempt.prove(rules.points, Effort(seconds))
    except LimitExceeded as limit:
        reason = str(limit)
    else:
        if certificate is not None:
            write_atomically(
                certificate, certificate_lines(rules, *attrs.astuple(proof, recurse=False))
            )
        return attempt.solution(proof.ratio, proof.ratio, proof=proof)
    return attempt.bracket(reason, Effort(min(seconds / 2, _EFFORT_ON_FEWER_POINTS)))


class _Attempt:
    """Work on one game, and the best lower bound that it has proven so far."""

    def __init__(self, game: SolvedGame, rules: Rules, progress: StageProgress) -> None:
        self._game, self._rules, self._progress = game, rules, progress
        self._weights, _ = scaled_to_whole(rules.weights)
        self._forced, self._forced_on, self._states = Fraction(0), 0, 0

    def prove(self, points: int, effort: Effort) -> _Proof:
        def forced(ratio: Fraction) -> None:
            self._progress(f"solving, {quotient(ratio, 1):.3f} so far", graph.size, None)
            if ratio > self._forced:
                self._forced, self._forced_on, self._states = ratio, points, graph.size

        graph = explore(self._game, self._weights, points, effort, self._progress)
        self._progress("solving", graph.size, None)
        ratio, potential = game_value(graph.arena(), effort, forced)
        return _Proof(graph, ratio, potential[: graph.size])

    def bracket(self, reason: str, effort: Effort) -> Solution:
        # An adversary may keep to some of the points, so what it forces there it forces here.
        with contextlib.suppress(LimitExceeded):
            for points in range(self._rules.k + 1, self._rules.points):
                self.prove(points, effort)
        if not self._forced:
            raise LimitExceeded(f"{reason}; try fewer servers or points, or closer weights")
        # Each k + 1 distinct points cost any schedule a move, and this agent one of every server.
        in_turn = Fraction(sum(self._weights), self._weights[0])
        note = (
            f"{reason}. The value is at least {fraction_text(self._forced)}, which an adversary "
            f"forces on {self._forced_on} points, and at most {fraction_text(in_turn)}, which "
            "moving all the servers in turn guarantees"
        )
        return self.solution(self._forced, in_turn, note=note)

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
