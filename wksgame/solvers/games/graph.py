"""Every state that a game on a board can reach, and the arena that they make."""

import itertools
from collections import defaultdict
from collections.abc import Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from ...errors import LimitExceeded
from ...progress import StageProgress
from ..arrays import Indices, Numbers
from ..effort import Effort
from .arena import Arena
from .board import Board, Kind, States

MAX_STATES = 1_000_000
MAX_MOVES = 10_000_000
MAX_BYTES = 1 << 28  # Of all the states together.
MAX_POINTS = 64
MAX_CELLS = 1 << 15
MAX_WEIGHT = 2_000  # In the games with a work function, once the weights are whole.

_BATCH_CELLS = 1 << 21
_SECONDS_PER_BATCH = 500e-6
_SECONDS_PER_MOVE = 1.5e-6
_SECONDS_PER_CELL = 12e-9


@attrs.frozen(eq=False)
class GameGraph:
    """The states, the start first; their questions, a row each; and the answers, a column each."""

    board: Board
    states: States
    asked_in: Indices
    point: Indices
    level: Indices
    paid: Numbers
    leads_to: Indices  # A state, or -1 where that answer is not allowed.
    new_names: NDArray[np.uint8]  # For each answer, what each point is called in the next state.

    @property
    def size(self) -> int:
        """The number of states."""
        return len(self.states.work)

    def arena(self) -> Arena:
        """A node for each state, and then one for each set of answers that some question leaves."""
        as_bytes = self.leads_to.view(f"V{self.leads_to[0].nbytes}").ravel()
        _, examples, menu = np.unique(as_bytes, return_index=True, return_inverse=True)
        menus = self.leads_to[examples]
        # Of a state's questions that leave the same answers, only the cheapest matters.
        order = np.argsort(self.paid, kind="stable")
        _, cheapest = np.unique((self.asked_in * len(menus) + menu)[order], return_index=True)
        questions = order[cheapest]
        answered, choice = np.nonzero(menus >= 0)
        paid, cost = self.paid[questions], self.board.prices[choice]
        return Arena(
            adversary_nodes=self.size,
            source=np.concatenate([self.asked_in[questions], self.size + answered]),
            target=np.concatenate([self.size + menu[questions], menus[answered, choice]]),
            cost=np.concatenate([np.zeros_like(paid), cost]),
            paid=np.concatenate([paid, np.zeros_like(cost)]),
        )


def check_board(kind: Kind, weights: Sequence[int], points: int) -> None:
    """Refuse at once a board that is far too large."""
    k = len(weights)
    if points > MAX_POINTS or k > MAX_CELLS.bit_length() or points**k > MAX_CELLS:
        raise LimitExceeded(
            f"the limits are {MAX_POINTS} points and {MAX_CELLS:,} placements of the servers, "
            f"and this board has {points:,}^{k:,}"
        )
    if kind in ("wks", "spc") and weights[-1] > MAX_WEIGHT:
        raise LimitExceeded(
            f"the states of the {kind} game grow with the weights, and the limit is "
            f"{MAX_WEIGHT:,} once they are scaled to the smallest whole numbers"
        )


class _Numbering:
    """Numbers states in order of discovery, and keeps each as one row of bytes."""

    def __init__(self, start: States) -> None:
        self._like = start
        self._numbers: defaultdict[bytes, int] = defaultdict(itertools.count().__next__)
        self._rows: list[bytes] = []
        self.width = sum(part.nbytes for part in start)
        self.number(start)

    def __len__(self) -> int:
        return len(self._rows)

    def number(self, states: States) -> Indices:
        packed = np.hstack([np.ascontiguousarray(part).view(np.uint8) for part in states])
        rows = packed.view(f"V{self.width}").ravel().tolist()
        numbers = np.fromiter(map(self._numbers.__getitem__, rows), np.int64, len(rows))
        newest = itertools.islice(reversed(self._numbers), len(self._numbers) - len(self._rows))
        self._rows += reversed(list(newest))
        return numbers

    def states(self, start: int, stop: int) -> States:
        packed = np.frombuffer(b"".join(self._rows[start:stop]), np.uint8).reshape(-1, self.width)
        work, allowed, servers = np.hsplit(packed, np.cumsum([p.nbytes for p in self._like[:2]]))
        return States(work.copy().view(np.uint16), allowed.copy().view(bool), servers.copy())


def explore(
    kind: Kind, weights: Sequence[int], points: int, effort: Effort, progress: StageProgress
) -> GameGraph:
    """Walk the whole game.

    Raises:
        LimitExceeded: It is past a limit of this module, or takes more than the effort.
    """
    check_board(kind, weights, points)
    board = Board(kind, weights, points)
    known = _Numbering(board.start())
    most_states = min(MAX_STATES, MAX_BYTES // known.width)
    batch = max(1, _BATCH_CELLS // (board.cells * points * (board.k + 1) ** 2))
    parts = []
    done = move_count = 0
    while done < len(known):
        states = known.states(done, done + batch)
        questions = board.questions(states)
        answers = board.answers(questions)
        moves = len(answers.row)
        seconds = moves * (_SECONDS_PER_MOVE + known.width * _SECONDS_PER_CELL)
        # The states that are waiting have to be walked, and then all of them solved.
        effort.expect(seconds / len(states.work) * (2 * len(known) - done))
        effort.spend(_SECONDS_PER_BATCH + seconds)
        after, renaming = board.renamed(answers.after)
        leads_to = np.full((len(questions.row), len(board.prices)), -1)
        new_names = np.zeros((*leads_to.shape, points), np.uint8)
        leads_to[answers.row, answers.choice] = known.number(after)
        new_names[answers.row, answers.choice] = renaming
        parts.append(
            (
                questions.row + done,
                questions.point,
                questions.level,
                questions.paid,
                leads_to,
                new_names,
            )
        )
        done += len(states.work)
        move_count += len(questions.row) + moves
        # The states that are waiting will have about as many moves as the others.
        if len(known) > most_states or move_count / done * len(known) > MAX_MOVES:
            raise LimitExceeded(
                f"this game is past the limit of {most_states:,} states or {MAX_MOVES:,} moves"
            )
        progress("states", len(known), None)

    columns = (np.concatenate(column) for column in zip(*parts, strict=True))
    return GameGraph(board, known.states(0, done), *columns)
