"""What the report needs beyond the standings, gathered in one pass over the matches."""

import json
import math
import re
from collections import defaultdict
from typing import NotRequired, TypedDict

import attrs
import numpy as np

from ..game.messages import Fault, Statistics
from ..game.result import Ratio
from ..model import bounds
from ..tournament.standings.leaderboards import Leaderboard
from ..tournament.store.results import Store, StoredPairing, match_name

MOST_FORFEITS = 200
BELADY = ""  # In place of a contestant's name.


@attrs.define
class Forfeits:
    """Those of one agent that read alike but for their numbers, and the first of them."""

    agent: str
    fault: Fault
    pairing: StoredPairing
    match: str
    command: str
    count: int = 0


@attrs.frozen
class Split:
    """Geometric means, so that the two factors multiply to the ratio."""

    ratio: Ratio
    spc: Ratio
    rsp: Ratio


@attrs.frozen
class Movement:
    contestant: str
    adversary: str
    level: int
    per_interval: float
    bound: float


class _Row(TypedDict):
    """What is read of a match's JSON."""

    agents: dict[str, str]
    repeat: int
    command: str
    adaptive: bool
    rounds: int
    weights: list[float]
    miss_ratio: NotRequired[float | None]
    optimum: dict[str, float] | None
    points: int
    pattern_moves: list[int]
    ratio: dict[str, float]
    factors: dict[str, dict[str, float]]
    statistics: dict[str, Statistics]


class _FactorTotals:
    """The logarithms of both ends of the ratio and its two factors, summed over matches."""

    def __init__(self) -> None:
        self.logs = np.zeros((3, 2))
        self.matches = 0


class _MovementTotals:
    """For each server, an agent's movements and the pattern's intervals, summed over matches."""

    def __init__(self, k: int, points: int) -> None:
        self.moved, self.intervals = np.zeros(k), np.zeros(k)
        self.points = points


def gist_of(message: str) -> str:
    """What faults have in common that differ only in their rounds, points and servers."""
    return re.sub(r"(\d+|None)(, (\d+|None))*", "", message.partition("\n")[0])


class Details:
    def __init__(self, store: Store, complete_repeats: int) -> None:
        self._forfeits: dict[tuple[str, str, str], Forfeits] = {}
        self.forfeit_count = 0
        self._factors: dict[tuple[str, str, str], _FactorTotals] = defaultdict(_FactorTotals)
        self._movements: dict[StoredPairing, _MovementTotals] = {}
        self._missed: dict[tuple[str, str, str], dict[str, list[float]]] = defaultdict(dict)
        self._points: dict[tuple[str, str, str], int] = {}
        pairings = {pairing.key: pairing for pairing in store.pairings()}
        for key, line in store.rows():
            # Plain JSON is much quicker than a `Result`, and floats will do.
            row, pairing = json.loads(line), pairings[key]
            if row["fault"]:
                self._add_forfeit(row, pairing, Fault(**row["fault"]))
            elif row["repeat"] <= complete_repeats:
                self._add_misses(row, pairing)
                if row["ratio"] and pairing.game == "composed":
                    self._add_factors(row, pairing)
                elif row["ratio"] and pairing.game == "rsp" and not row["adaptive"]:
                    self._add_movements(row, pairing)  # Theorem 2 needs an oblivious adversary.

        # For a table, a contestant or None for any, and the same for the adversary.
        self._worst: dict[tuple[str | None, ...], tuple[float, str]] = {}
        self.matches: dict[str, str] = {}  # Those that stand for something, with what they are.
        described = {}
        for score in store.scores(complete_repeats):
            pairing, name = pairings[score.key], match_name(score.key, score.repeat)
            badness = math.inf if score.forfeited_by else score.score_upper or 0
            for who in (
                (pairing.contestant, pairing.adversary),
                (pairing.contestant, None),
                (None, pairing.adversary),
            ):
                place = (pairing.game, pairing.weights, *who)
                if place not in self._worst or badness > self._worst[place][0]:
                    self._worst[place], described[name] = (badness, name), (pairing, score.repeat)
        for _, name in self._worst.values():
            pairing, repeat = described[name]
            self.matches[name] = (
                f"{pairing.contestant} against {pairing.adversary}, {pairing.game} game, weights "
                f"{pairing.weights}, repeat {repeat}"
            )

    @property
    def forfeits(self) -> list[Forfeits]:
        return list(self._forfeits.values())

    def worst_match(
        self, table: Leaderboard, contestant: str | None, adversary: str | None
    ) -> str | None:
        """The name of a forfeit, or else of the match with the highest score."""
        return self._worst.get((table.game, table.weights, contestant, adversary), (0, None))[1]

    def miss_ratios(self, table: Leaderboard, adversary: str) -> dict[str, float]:
        """The mean for each contestant, and at equal weights for `BELADY`."""
        shares = self._missed[table.game, table.weights, adversary]
        return {name: float(np.mean(each)) for name, each in shares.items()}

    def points(self, table: Leaderboard, adversary: str) -> int | None:
        return self._points.get((table.game, table.weights, adversary))

    def _add_forfeit(self, row: _Row, pairing: StoredPairing, fault: Fault) -> None:
        self.forfeit_count += 1
        agent = row["agents"][fault.seat]
        alike = (agent, fault.kind, gist_of(fault.message))
        if alike not in self._forfeits and len(self._forfeits) < MOST_FORFEITS:
            match = match_name(pairing.key, row["repeat"])
            self._forfeits[alike] = Forfeits(agent, fault, pairing, match, row["command"])
        if alike in self._forfeits:
            self._forfeits[alike].count += 1

    def _add_misses(self, row: _Row, pairing: StoredPairing) -> None:
        place = pairing.game, pairing.weights, pairing.adversary
        if (share := row.get("miss_ratio")) is not None:
            self._points[place] = row["points"]
            self._missed[place].setdefault(pairing.contestant, []).append(share)
            weights, best = row["weights"], row["optimum"]
            # Against an adaptive adversary each contestant has a sequence of its own.
            if best and weights[0] == weights[-1] and not row["adaptive"]:
                fewest = best["lower"] / weights[0] / row["rounds"]
                self._missed[place].setdefault(BELADY, []).append(fewest)

    def _add_factors(self, row: _Row, pairing: StoredPairing) -> None:
        parts = (row["ratio"], row["factors"]["spc"], row["factors"]["rsp"])
        totals = self._factors[pairing.weights, row["agents"]["spc"], row["agents"]["rsp"]]
        totals.logs += np.log([[part["lower"], part["upper"]] for part in parts])
        totals.matches += 1

    def _add_movements(self, row: _Row, pairing: StoredPairing) -> None:
        """For any RSP agent that reports the paper's forced and unforced movements."""
        k, reported = len(row["pattern_moves"]), row["statistics"].get("rsp", {})
        counts = [reported.get(name) for name in ("forced", "unforced")]
        if all(isinstance(each, list) and len(each) == k for each in counts):
            totals = self._movements.setdefault(pairing, _MovementTotals(k, row["points"]))
            totals.moved += np.array(counts, float).sum(axis=0)
            totals.intervals += row["pattern_moves"]

    def splits(self, weights: str) -> dict[tuple[str, str], Split]:
        """Each composed pair's ratio and factors at these weights."""
        return {
            (spc, rsp): Split(*(Ratio(*ends) for ends in np.exp(sums.logs / sums.matches).tolist()))
            for (at, spc, rsp), sums in self._factors.items()
            if at == weights
        }

    def movements(self, game: str, weights: str) -> list[Movement]:
        """Movements for each interval of the pattern, beside the bound for Algorithm 1."""
        rows = []
        for pairing, totals in self._movements.items():
            if (pairing.game, pairing.weights) == (game, weights):
                measured = totals.moved / totals.intervals
                for at, bound in enumerate(bounds.movement_bounds(len(measured), totals.points)):
                    names = pairing.contestant, pairing.adversary
                    rows.append(Movement(*names, at + 1, measured[at], bound))
        return rows
