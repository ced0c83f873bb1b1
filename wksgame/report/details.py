"""What the report needs beyond the standings, gathered in one pass over the matches."""

from collections import Counter, defaultdict

import attrs
import numpy as np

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
            row, pairing = from_json(line), pairings[key]
            result = structure_result(row)
            if fault := result.fault:
                agent = result.agents[fault.seat]
                forfeit = Forfeit(agent, pairing.weights, row["repeat"], row["command"], result)
                self._add_forfeit(forfeit, fault.kind)
            elif row["repeat"] <= complete_repeats and result.ratio:
                self._add_factors(result, pairing)
                self._add_movements(result, pairing)

    def _add_forfeit(self, forfeit: Forfeit, kind: str) -> None:
        self.forfeit_count += 1
        group = (forfeit.result.game, forfeit.weights, forfeit.agent, kind)
        self._listed[group] += 1
        if self._listed[group] <= _FORFEITS_EACH and len(self.forfeits) < MOST_FORFEITS:
            self.forfeits.append(forfeit)

    def _add_factors(self, result: Result, pairing: StoredPairing) -> None:
        if result.game == "composed":
            parts = (result.ratio, result.factors["spc"], result.factors["rsp"])
            totals = self._factors[pairing.weights, result.agents["spc"], result.agents["rsp"]]
            totals.logs += np.log([[part.lower, part.upper] for part in parts if part])
            totals.matches += 1

    def _add_movements(self, result: Result, pairing: StoredPairing) -> None:
        """For any RSP agent that reports the paper's forced and unforced movements."""
        if result.game != "rsp" or result.adaptive or not result.pattern_moves:
            return  # Theorem 2 says nothing of an adaptive adversary.
        k, reported = len(result.weights), result.statistics.get("rsp", {})
        counts = [reported.get(name) for name in ("forced", "unforced")]
        if all(isinstance(each, list) and len(each) == k for each in counts):
            totals = self._movements.setdefault(pairing, _MovementTotals(k, result.points))
            totals.moved += np.array(counts, float).sum(axis=0)
            totals.intervals += result.pattern_moves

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
