"""The replay viewer's page: a record's rounds, with the feasible labels worked out for each."""

import html
import os
import re
import warnings
from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path

import attrs

from ..errors import BadInput, LimitExceeded
from ..files import write_atomically
from ..formatting import optimum_text, range_text
from ..game.history import KEPT_ROUNDS
from ..game.messages import MovePairs, Ready
from ..game.referee import Observer
from ..game.result import Result, history_of
from ..match.record import referee_record
from ..model.exact import decimal_text, quotient
from ..model.labels import FeasibleLabels
from ..model.rules import Rules
from ..solvers.offline import DEFAULT_EFFORT, optimum
from ..text import printable, short_repr
from .pages import page_of

MAX_ROUNDS = KEPT_ROUNDS
MAX_SERVERS = 10_000
MAX_SERVERS_WITH_LEVELS = 128
_MOST_ROUNDS_FOR_A_SCHEDULE = 2_000_000


@attrs.frozen(repr=False)
class Viewer:
    """A match's page. In a notebook it shows in a frame, apart from the notebook's own scripts."""

    html: str
    result: Result

    def __repr__(self) -> str:
        return f"<Viewer of {self.result!r}>"

    def _repr_html_(self) -> str:
        style = "width:100%;height:820px;border:0"
        page = html.escape(self.html)
        return (
            f'<div><iframe sandbox="allow-scripts" style="{style}" srcdoc="{page}"></iframe></div>'
        )


def viewer_of(match: Result | str | os.PathLike[str], rounds: str | None) -> Viewer:
    excerpt = _Excerpt(*_parse_range(rounds))
    if not isinstance(match, Result):
        result, keys = referee_record(match, [excerpt])
    elif history := history_of(result := match):
        keys, observe = history.keys, excerpt.begin(Rules(result.weights, result.points), Ready())
        observe(history.points, history.levels, history.moves)
    else:
        raise BadInput("this result has kept no rounds; view its record instead")
    if not excerpt.points:
        raise BadInput(
            f"there is no round {excerpt.first:,} to draw; there are {len(excerpt.requests):,}"
        )
    if rounds is None and result.rounds > MAX_ROUNDS:
        warnings.warn(
            f"drew the first {MAX_ROUNDS:,} rounds; a record's others can be chosen as FIRST-LAST "
            "with --rounds",
            stacklevel=3,
        )
    return Viewer(page_of("viewer.html", match=excerpt.data(result, keys)), result)


def write_viewer(record: str, page: str, rounds: str | None) -> Result:
    if os.path.exists(page) and os.path.exists(record) and os.path.samefile(page, record):
        raise BadInput(f"the page would overwrite the record {record}")
    viewer = viewer_of(record, rounds)
    write_atomically(Path(page), [viewer.html])
    return viewer.result


def _parse_range(text: str | None) -> tuple[int, int]:
    if text is None:
        return 1, MAX_ROUNDS
    found = re.fullmatch(r"\s*([0-9]{1,18})\s*(?:-|:|\.\.)\s*([0-9]{1,18})\s*", text)
    if not found or not 1 <= int(found[1]) <= int(found[2]):
        raise BadInput(f"--rounds takes a range from 1, such as 500-1500, not {short_repr(text)}")
    if int(found[2]) - int(found[1]) >= MAX_ROUNDS:
        raise LimitExceeded(f"a page has a limit of {MAX_ROUNDS:,} rounds")
    return int(found[1]), int(found[2])


class _Excerpt:
    """Follows the whole match and keeps the rounds from `first` to `last`.

    Points go to the page as text, since JavaScript's numbers would round the large ones.
    """

    def __init__(self, first: int, last: int) -> None:
        self.first, self._last = first, last
        self._round = 0
        self.requests: list[int] = []  # Of the whole match, for the optimum, up to a limit.
        self.points: list[str] = []
        self._levels: list[int] = []
        self._moves: list[list[tuple[int, str]]] = []
        self._chains: dict[tuple[object, ...], int] = {}
        self._labels_at: list[tuple[int, int]] = []

    def begin(self, rules: Rules, adversary: Ready) -> Observer:
        if rules.k > MAX_SERVERS:
            raise LimitExceeded(f"a page has a limit of {MAX_SERVERS} servers")
        self._labels = FeasibleLabels(rules.k)
        self._servers: list[int | None] = [None] * rules.k
        self._moved, self._opened = [0] * rules.k, [0] * rules.k
        return self._observe

    def _observe(self, points: list[int], levels: list[int], moves: list[MovePairs]) -> None:
        if levels and len(self._servers) > MAX_SERVERS_WITH_LEVELS:
            raise LimitExceeded(
                f"a page with levels has a limit of {MAX_SERVERS_WITH_LEVELS} servers"
            )
        self.requests += points[: _MOST_ROUNDS_FOR_A_SCHEDULE - len(self.requests)]
        for at, point in enumerate(points[: max(self._last - self._round, 0)]):
            self._round += 1
            if self._round == self.first:
                self._before = {
                    "servers": [None if p is None else str(p) for p in self._servers],
                    "moves": self._moved.copy(),
                    "intervals": self._opened.copy(),
                }
            real = [(s, to) for s, to in (moves[at] if moves else ()) if self._servers[s] != to]
            for server, target in real:
                self._servers[server] = target
                self._moved[server] += 1
            if levels:
                self._labels.push(point, levels[at])
                for server in range(levels[at]):
                    self._opened[server] += 1
            if self._round >= self.first:
                self.points.append(str(point))
                self._moves.append([(server, str(target)) for server, target in real])
                if levels:
                    self._levels.append(levels[at])
                    unknown = [None] * len(self._servers)
                    self._labels_at.append((self._chain(self._servers), self._chain(unknown)))

    def _chain(self, preferred: Sequence[int | None]) -> int:
        """Q at each level from the top, each under one choice of the labels above it.

        The choice is the server's own point where that is feasible. A seat that doesn't see the
        servers gets a chain that is made without them.
        """
        chosen: list[int | None] = []
        chain = []
        for level in range(len(preferred), 0, -1):
            labels = self._labels.candidates(level, chosen)  # type: ignore[arg-type]
            own = preferred[level - 1]
            chosen.insert(0, own if labels is None or own in labels else min(labels))
            listed = labels and tuple(map(str, sorted(labels)))
            chain.append((listed, None if chosen[0] is None else str(chosen[0])))
        return self._chains.setdefault(tuple(chain), len(self._chains))

    def _best(self, result: Result) -> dict[str, object] | None:
        """The optimum's own moves, which depend on all of the match."""
        if len(self.requests) < result.rounds:
            return None
        best = optimum(self.requests, result.weights, effort=DEFAULT_EFFORT, schedule=True)
        assert best.schedule
        standing: dict[int, int] = {}
        moves, cost = [], 0.0
        for number, (server, point) in enumerate(
            zip(best.schedule[: self._round], self.requests, strict=False), 1
        ):
            if number == self.first:
                before = {"servers": {s: str(p) for s, p in standing.items()}, "cost": cost}
            if number >= self.first:
                moves.append(None if standing.get(server) == point else server)
            cost += 0 if standing.get(server) == point else quotient(result.weights[server], 1)
            standing[server] = point
        name = "the optimum" if best.lower == best.upper else "the best schedule found"
        return {"name": name, "moves": moves, **before}

    def data(self, result: Result, keys: Sequence[str]) -> dict[str, object]:
        places = max(len(decimal_text(weight).partition(".")[2]) for weight in result.weights)
        fault = result.fault
        ending = [
            fault
            and f"{fault.seat} forfeits in round {fault.round} ({fault.kind}): {fault.message}",
            result.misses is not None and f"{result.misses:,} misses",
            result.optimum and f"optimum {optimum_text(result.optimum)}",
            result.ratio and f"ratio {range_text(result.ratio)}",
            f"seed {result.seed}",
        ]
        return {
            "game": result.game,
            "agents": result.agents,
            "adaptive": result.adaptive,
            "universe": str(result.points),
            "units": [str(int(Fraction(weight) * 10**places)) for weight in result.weights],
            "places": places,
            "total": result.rounds,
            "ending": " · ".join(str(part) for part in ending if part),
            "first": self.first,
            "before": self._before,
            "points": self.points,
            "levels": self._levels,
            "moves": self._moves,
            "chains": list(self._chains),
            "labels": self._labels_at,
            "keys": list(map(printable, keys)),
            "best": self._best(result),
        }
