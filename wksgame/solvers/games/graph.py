"""Lists every state that a game on a small board can reach, and the moves between the states."""

import itertools
from collections import defaultdict
from collections.abc import Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from ...errors import LimitExceeded
from ...progress import StageProgress
from ..arrays import ExactInts, Indices
from ..effort import Effort
from .arena import Arena
from .board import Board, Kind, States

MAX_STATES = 1_000_000
MAX_MOVES = 10_000_000
MAX_BYTES = 1 << 28  # The most memory for all the states together.
MAX_POINTS = 64
MAX_CELLS = 1 << 15  # A cell is one placement of the servers, so a board has points^k cells.
MAX_WEIGHT = 2_000  # For the wks and spc games, after scaling to the smallest whole numbers.

_BATCH_CELLS = 1 << 21  # Limits the size of the arrays in one batch of states.
# Typical running times. Effort is counted from these, not by a clock, so that results repeat.
_SECONDS_PER_BATCH = 500e-6
_SECONDS_PER_MOVE = 1.5e-6
_SECONDS_PER_BYTE = 12e-9


@attrs.frozen(eq=False)
class GameGraph:
    """A game's states, with the start as state 0, and its moves.

    The arrays from `from_state` on have a row for each move of the adversary. `leads_to` and
    `new_names` also have a column for each of the agent's replies.
    """

    board: Board
    states: States
    from_state: Indices  # The state in which the adversary makes the move.
    point: Indices
    level: Indices
    paid: ExactInts  # What the move costs the benchmark that the agent is compared with.
    leads_to: Indices  # The next state, or -1 if the reply is not allowed.
    new_names: NDArray[np.uint8]  # Each point's number in the next state, which renumbers them.

    @property
    def size(self) -> int:
        """The number of states."""
        return len(self.states.work)

    def arena(self) -> Arena:
        """The game as a graph in which the two sides move in turn.

        The adversary's nodes are the states. The agent's nodes follow, one for each distinct row of
        `leads_to`, since adversary moves that leave the agent the same options can share a node.
        """
        as_bytes = self.leads_to.view(f"V{self.leads_to[0].nbytes}").ravel()
        _, examples, node_of = np.unique(as_bytes, return_index=True, return_inverse=True)
        options = self.leads_to[examples]
        # Of a state's moves to the same agent node, the adversary only needs the cheapest.
        order = np.argsort(self.paid, kind="stable")
        state_and_node = self.from_state * len(options) + node_of
        kept = order[np.unique(state_and_node[order], return_index=True)[1]]
        agent_node, choice = np.nonzero(options >= 0)
        paid, cost = self.paid[kept], self.board.prices[choice]
        return Arena(
            adversary_nodes=self.size,
            source=np.concatenate([self.from_state[kept], self.size + agent_node]),
            target=np.concatenate([self.size + node_of[kept], options[agent_node, choice]]),
            cost=np.concatenate([np.zeros_like(paid), cost]),
            paid=np.concatenate([paid, np.zeros_like(cost)]),
        )


def check_board(kind: Kind, weights: Sequence[int], points: int) -> None:
    """Raise `LimitExceeded` before any work is done if the board is far too large."""
    k = len(weights)
    if points > MAX_POINTS or k > MAX_CELLS.bit_length() or points**k > MAX_CELLS:
        raise LimitExceeded(
            f"the limits are {MAX_POINTS} points and {MAX_CELLS:,} placements of the servers, "
            f"and this board has {points:,}^{k:,}"
        )
    if kind in ("wks", "spc", "work") and weights[-1] > MAX_WEIGHT:
        raise LimitExceeded(
            f"the states of this game grow with the weights, and the limit is "
            f"{MAX_WEIGHT:,} once they are scaled to the smallest whole numbers"
        )


class _StateNumbering:
    """Numbers states in order of discovery, and keeps each as one row of bytes."""

    def __init__(self, start: States) -> None:
        self._start = start
        self._numbers: defaultdict[bytes, int] = defaultdict(itertools.count().__next__)
        self._rows: list[bytes] = []
        self.row_bytes = sum(part.nbytes for part in start)
        self.number(start)

    def __len__(self) -> int:
        return len(self._rows)

    def number(self, states: States) -> Indices:
        """Each state's number. A state that has not been seen before gets the next free number."""
        packed = np.hstack([np.ascontiguousarray(part).view(np.uint8) for part in states])
        rows = packed.view(f"V{self.row_bytes}").ravel().tolist()
        numbers = np.fromiter(map(self._numbers.__getitem__, rows), np.int64, len(rows))
        newest = itertools.islice(reversed(self._numbers), len(self._numbers) - len(self._rows))
        self._rows += reversed(list(newest))
        return numbers

    def states(self, start: int, stop: int) -> States:
        joined = b"".join(self._rows[start:stop])
        packed = np.frombuffer(joined, np.uint8).reshape(-1, self.row_bytes)
        work, allowed, servers = np.hsplit(packed, np.cumsum([p.nbytes for p in self._start[:2]]))
        return States(work.copy().view(np.uint16), allowed.copy().view(bool), servers.copy())


def explore(
    kind: Kind, weights: Sequence[int], points: int, effort: Effort, progress: StageProgress
) -> GameGraph:
    """Find every reachable state and move, by breadth-first search.

    Raises:
        LimitExceeded: The game is past a size limit, or needs more than the allowed effort.
    """
    check_board(kind, weights, points)
    board = Board(kind, weights, points)
    known = _StateNumbering(board.start())
    most_states = min(MAX_STATES, MAX_BYTES // known.row_bytes)
    batch_size = max(1, _BATCH_CELLS // (board.cells * points * (board.k + 1) ** 2))
    batches = []
    done = move_count = 0
    while done < len(known):
        states = known.states(done, done + batch_size)
        requests = board.adversary_moves(states)
        replies = board.agent_moves(requests)
        moves = len(replies.row)
        seconds = moves * (_SECONDS_PER_MOVE + known.row_bytes * _SECONDS_PER_BYTE)
        # Give up early if there is no time to expand the queued states and then solve all states.
        effort.expect(seconds / len(states.work) * (2 * len(known) - done))
        effort.spend(_SECONDS_PER_BATCH + seconds)
        after, renaming = board.renamed(replies.after)
        leads_to = np.full((len(requests.row), len(board.prices)), -1)
        new_names = np.zeros((*leads_to.shape, points), np.uint8)
        leads_to[replies.row, replies.choice] = known.number(after)
        new_names[replies.row, replies.choice] = renaming
        row, point, level, paid, _ = requests
        batches.append((row + done, point, level, paid, leads_to, new_names))
        done += len(states.work)
        move_count += len(requests.row) + moves
        # Assume that the queued states have as many moves, on average, as the expanded ones.
        if len(known) > most_states or move_count / done * len(known) > MAX_MOVES:
            limits = f"{most_states:,} states or {MAX_MOVES:,} moves"
            raise LimitExceeded(f"this game is past the limit of {limits}")
        progress("states", len(known), None)

    columns = (np.concatenate(column) for column in zip(*batches, strict=True))
    return GameGraph(board, known.states(0, done), *columns)
