"""Building the replay viewer, an HTML page that steps through the rounds of one match."""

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
from .pages import render_page

MAX_ROUNDS = KEPT_ROUNDS
MAX_SERVERS = 10_000
MAX_LEVELS = 128  # A game with levels has one for each server.
_MAX_ROUNDS_FOR_OPTIMUM = 2_000_000


@attrs.frozen(repr=False)
class Viewer:
    """A match's replay page. A notebook shows it in an iframe, isolated from its own scripts."""

    html: str
    result: Result

    def __repr__(self) -> str:
        return f"<Viewer of {self.result!r}>"

    def _repr_html_(self) -> str:
        attributes = 'sandbox="allow-scripts" style="width:100%;height:820px;border:0"'
        return f'<div><iframe {attributes} srcdoc="{html.escape(self.html)}"></iframe></div>'


def viewer_of(match: Result | str | os.PathLike[str], rounds: str | None) -> Viewer:
    """The viewer of a result or a record file. `rounds` is a range such as "500-1500"."""
    collector = _RoundCollector(*_parse_range(rounds))
    if not isinstance(match, Result):
        result, keys = referee_record(match, [collector])
    elif history := history_of(result := match):
        keys, observe = history.keys, collector.begin(Rules(result.weights, result.points), Ready())
        observe(history.points, history.levels, history.moves)
    else:
        raise BadInput("this result has kept no rounds; view its record instead")
    if not collector.points:
        played = len(collector.requests)
        raise BadInput(f"there is no round {collector.first:,} to draw; the match has {played:,}")
    if rounds is None and result.rounds > MAX_ROUNDS:
        warnings.warn(
            f"drew the first {MAX_ROUNDS:,} rounds; for others, view a record with "
            "--rounds FIRST-LAST",
            stacklevel=3,
        )
    return Viewer(render_page("viewer.html", match=collector.data(result, keys)), result)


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


class _RoundCollector:
    """Observes a whole match, and keeps the rounds from `first` to `last` for the page.

    Points go to the page as text, since JavaScript's numbers would round large points.
    """

    def __init__(self, first: int, last: int) -> None:
        self.first, self._last = first, last
        self._round = 0
        self.requests: list[int] = []  # Requests of all rounds, up to a limit, for the optimum.
        self.points: list[str] = []
        self._levels: list[int] = []
        self._moves: list[list[tuple[int, str]]] = []
        self._label_tables: dict[tuple[object, ...], int] = {}  # Each distinct table's ID.
        self._label_table_ids: list[tuple[int, int]] = []

    def begin(self, rules: Rules, adversary: Ready) -> Observer:
        if rules.k > MAX_SERVERS:
            raise LimitExceeded(f"a page has a limit of {MAX_SERVERS} servers")
        self._labels = FeasibleLabels(rules.k)
        self._servers: list[int | None] = [None] * rules.k
        self._move_counts, self._interval_counts = [0] * rules.k, [0] * rules.k
        return self._observe

    def _observe(self, points: list[int], levels: list[int], moves: list[MovePairs]) -> None:
        if levels and len(self._servers) > MAX_LEVELS:
            raise LimitExceeded(f"a page with levels has a limit of {MAX_LEVELS} servers")
        self.requests += points[: _MAX_ROUNDS_FOR_OPTIMUM - len(self.requests)]
        for at, point in enumerate(points[: max(self._last - self._round, 0)]):
            self._round += 1
            if self._round == self.first:
                self._before = {
                    "servers": [None if p is None else str(p) for p in self._servers],
                    "moves": self._move_counts.copy(),
                    "intervals": self._interval_counts.copy(),
                }
            actual = [(s, to) for s, to in (moves[at] if moves else ()) if self._servers[s] != to]
            for server, target in actual:
                self._servers[server] = target
                self._move_counts[server] += 1
            if levels:
                self._labels.push(point, levels[at])
                for server in range(levels[at]):
                    self._interval_counts[server] += 1
            if self._round >= self.first:
                self.points.append(str(point))
                self._moves.append([(server, str(target)) for server, target in actual])
                if levels:
                    self._levels.append(levels[at])
                    with_servers = self._label_table_id(self._servers)
                    without_servers = self._label_table_id([None] * len(self._servers))
                    self._label_table_ids.append((with_servers, without_servers))

    def _label_table_id(self, preferred: Sequence[int | None]) -> int:
        """Work out this round's table of feasible labels, and return its ID.

        A label is the point where a level's server stands during the current interval. From the top
        level down, each row lists the feasible labels given those chosen above, and chooses one:
        the `preferred` point if feasible. A seat that can't see the servers has no preferences.
        """
        chosen: list[int | None] = []
        table = []
        for level in range(len(preferred), 0, -1):
            labels = self._labels.candidates(level, chosen)  # type: ignore[arg-type]
            own = preferred[level - 1]
            chosen.insert(0, own if labels is None or own in labels else min(labels))
            listed = labels and tuple(map(str, sorted(labels)))
            table.append((listed, None if chosen[0] is None else str(chosen[0])))
        return self._label_tables.setdefault(tuple(table), len(self._label_tables))

    def _best_schedule(self, result: Result) -> dict[str, object] | None:
        """The offline optimum's moves in the kept rounds, or None if the match is too long."""
        if len(self.requests) < result.rounds:
            return None
        best = optimum(self.requests, result.weights, effort=DEFAULT_EFFORT, schedule=True)
        assert best.schedule
        positions: dict[int, int] = {}
        moves, cost = [], 0.0
        steps = zip(best.schedule[: self._round], self.requests, strict=False)
        for number, (server, point) in enumerate(steps, 1):
            if number == self.first:
                before = {"servers": {s: str(p) for s, p in positions.items()}, "cost": cost}
            if number >= self.first:
                moves.append(None if positions.get(server) == point else server)
            cost += 0 if positions.get(server) == point else quotient(result.weights[server], 1)
            positions[server] = point
        name = "the optimum" if best.lower == best.upper else "the best schedule found"
        return {"name": name, "moves": moves, **before}

    def data(self, result: Result, keys: Sequence[str]) -> dict[str, object]:
        """The JSON for the page's scripts. Weights go as integers, so that costs stay exact."""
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
            "chains": list(self._label_tables),
            "labels": self._label_table_ids,
            "keys": list(map(printable, keys)),
            "best": self._best_schedule(result),
        }
