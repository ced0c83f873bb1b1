"""What the report needs beyond the standings, gathered in one pass over the matches."""

import json
from collections import Counter, defaultdict
from typing import TypedDict

import attrs
import numpy as np

from ..game.messages import Statistics
from ..game.result import Ratio, Result, structure_result
from ..model import bounds
from ..model.exact import from_json
from ..tournament.store import Store, StoredPairing

MOST_FORFEITS = 200
_FORFEITS_EACH = 3  # For one agent and kind of fault in one table.


@attrs.frozen
class Forfeit:
    agent: str
    weights: str
    repeat: int
    command: str
    result: Result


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
    """What is read of a finished match's JSON."""

    agents: dict[str, str]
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


class Details:
    def __init__(self, store: Store, complete_repeats: int) -> None:
        self.forfeits: list[Forfeit] = []
        self.forfeit_count = 0
        self._listed = Counter[tuple[str, ...]]()
        self._factors: dict[tuple[str, str, str], _FactorTotals] = defaultdict(_FactorTotals)
        self._movements: dict[StoredPairing, _MovementTotals] = {}
        pairings = {pairing.key: pairing for pairing in store.pairings()}
        for key, line in store.rows():
            # Plain JSON is much quicker than a `Result`, and floats will do for all but forfeits.
            row, pairing = json.loads(line), pairings[key]
            if fault := row["fault"]:
                agent, result = row["agents"][fault["seat"]], structure_result(from_json(line))
                forfeit = Forfeit(agent, pairing.weights, row["repeat"], row["command"], result)
                self._add_forfeit(forfeit, fault["kind"])
            elif row["repeat"] <= complete_repeats and row["ratio"]:
                if pairing.game == "composed":
                    self._add_factors(row, pairing)
                elif pairing.game == "rsp" and not row["adaptive"]:  # Theorem 2 needs that.
                    self._add_movements(row, pairing)

    def _add_forfeit(self, forfeit: Forfeit, kind: str) -> None:
        self.forfeit_count += 1
        group = (forfeit.result.game, forfeit.weights, forfeit.agent, kind)
        self._listed[group] += 1
        if self._listed[group] <= _FORFEITS_EACH and len(self.forfeits) < MOST_FORFEITS:
            self.forfeits.append(forfeit)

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
