"""What a tournament's report shows beyond the standings, gathered from the stored matches."""

import json
import math
import re
from collections import defaultdict
from typing import NotRequired, TypeAlias, TypedDict

import attrs
import numpy as np

from .. import bounds
from ..game.messages import Fault, Statistics
from ..model.bound import Bound
from ..tournament.scenario.settings import NO_SETTING, Setting
from ..tournament.standings.leaderboards import Leaderboard
from ..tournament.store.results import Store, attack_id, match_id
from ..tournament.store.rows import StoredPairing

_MOST_FORFEIT_GROUPS = 200
BELADY = ""  # Stands for Belady's rule, the optimal cache policy, among contestants' names.

_Key: TypeAlias = tuple[str | Setting | None, ...]


@attrs.define
class ForfeitGroup:
    """One agent's forfeits whose messages differ only in numbers. The fields describe the first."""

    agent: str
    fault: Fault
    pairing: StoredPairing
    match_id: str
    command: str
    count: int = 0


@attrs.frozen
class FactoredRatio:
    """A ratio and its SPC and RSP factors, as geometric means so that ratio = spc * rsp."""

    ratio: Bound[float]
    spc: Bound[float]
    rsp: Bound[float]


@attrs.frozen
class LevelMovements:
    """An RSP agent's moves per interval of one level, and the bound of the paper's Theorem 2."""

    contestant: str
    adversary: str
    level: int
    per_interval: float
    bound: float


class _MatchJson(TypedDict):
    """The fields of a match's JSON that this module reads."""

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
    """The logarithms of a ratio and its two factors, at both bounds, summed over matches."""

    def __init__(self) -> None:
        self.logs = np.zeros((3, 2))
        self.matches = 0


class _MovementTotals:
    """For each server, an agent's movements and the pattern's intervals, summed over matches."""

    def __init__(self, k: int, points: int) -> None:
        self.moved, self.intervals = np.zeros(k), np.zeros(k)
        self.points = points


def without_numbers(message: str) -> str:
    """A message's first line without its rounds, points and servers, to group similar faults."""
    return re.sub(r"(\d+|None)(, (\d+|None))*", "", message.partition("\n")[0])


class ReportDetails:
    def __init__(self, store: Store, complete_repeats: int) -> None:
        self._forfeits: dict[tuple[str, str, str], ForfeitGroup] = {}
        self.forfeit_count = 0
        self._factors: dict[tuple[str, Setting, str, str], _FactorTotals] = defaultdict(
            _FactorTotals
        )
        self._movements: dict[StoredPairing, _MovementTotals] = {}
        self._miss_ratios: dict[_Key, dict[str, list[float]]] = defaultdict(dict)
        self._points: dict[_Key, int] = {}
        self.agents: dict[str, str] = {}  # The role of each agent that played, by its name.
        pairings = {pairing.key: pairing for pairing in store.pairings()}
        for key, line in store.rows():
            # Plain JSON is much quicker than a `Result`, and floats are precise enough here.
            row, pairing = json.loads(line), pairings[key]
            self.agents |= {name: role for role, name in row["agents"].items()}
            if row["fault"]:
                self._add_forfeit(row, pairing, Fault(**row["fault"]))
            elif row["repeat"] <= complete_repeats:
                self._add_misses(row, pairing)
                if row["ratio"] and pairing.game == "composed":
                    self._add_factors(row, pairing)
                elif row["ratio"] and pairing.game == "rsp" and not row["adaptive"]:
                    self._add_movements(row, pairing)  # Theorem 2 needs an oblivious adversary.

        # Keyed by game, weights, setting, contestant and adversary. None means any agent.
        worst: dict[_Key, tuple[float, StoredPairing, int]] = {}
        for score in store.scores(complete_repeats):
            pairing = pairings[score.key]
            badness = math.inf if score.forfeited_by else score.score_upper or 0
            contestant, adversary = pairing.contestant, pairing.adversary
            for agents in ((contestant, adversary), (contestant, None), (None, adversary)):
                cell: _Key = (pairing.game, pairing.weights, pairing.setting, *agents)
                if cell not in worst or badness > worst[cell][0]:
                    worst[cell] = badness, pairing, score.repeat
        self._worst = {cell: match_id(p.key, repeat) for cell, (_, p, repeat) in worst.items()}
        self.linked_matches = {  # The description of each worst match, by ID.
            match_id(p.key, repeat): (
                f"{p.contestant} against {p.adversary}, {p.game} game, weights {p.weights}"
                f"{p.setting.suffix}, repeat {repeat}"
            )
            for _, p, repeat in worst.values()
        }
        self._witnesses = {
            (attack.game, attack.weights, attack.setting, attack.contestant): attack_id(attack.key)
            for attack in store.attacks()
            if attack.result
        }

    @property
    def forfeits(self) -> list[ForfeitGroup]:
        return list(self._forfeits.values())

    def worst_match(
        self, table: Leaderboard, contestant: str | None, adversary: str | None
    ) -> str | None:
        """The ID of a forfeited match, or else of the highest-scoring one. None means any agent."""
        return self._worst.get((table.game, table.weights, table.setting, contestant, adversary))

    def witness(self, table: Leaderboard, contestant: str) -> str | None:
        """The ID of the input on which the attack found the contestant's worst case."""
        board = table.weights, table.setting.of_attack
        ids = (self._witnesses.get((game, *board, contestant)) for game in table.games)
        return next(filter(None, ids), None)

    def miss_ratios(self, table: Leaderboard, adversary: str) -> dict[str, float]:
        """The mean miss ratio of each contestant, and at equal weights also of `BELADY`."""
        by_contestant: dict[str, list[float]] = {}
        for game in table.games:
            by_contestant |= self._miss_ratios[game, table.weights, table.setting, adversary]
        shown = {BELADY, *(each.name for each in table.contestants)}
        return {
            name: float(np.mean(ratios)) for name, ratios in by_contestant.items() if name in shown
        }

    def point_count(self, table: Leaderboard, adversary: str) -> int | None:
        return self._points.get((table.game, table.weights, table.setting, adversary))

    def _add_forfeit(self, row: _MatchJson, pairing: StoredPairing, fault: Fault) -> None:
        self.forfeit_count += 1
        agent = row["agents"][fault.seat]
        key = (agent, fault.kind, without_numbers(fault.message))
        if key not in self._forfeits and len(self._forfeits) < _MOST_FORFEIT_GROUPS:
            match = match_id(pairing.key, row["repeat"])
            self._forfeits[key] = ForfeitGroup(agent, fault, pairing, match, row["command"])
        if key in self._forfeits:
            self._forfeits[key].count += 1

    def _add_misses(self, row: _MatchJson, pairing: StoredPairing) -> None:
        key = pairing.game, pairing.weights, pairing.setting, pairing.adversary
        if (miss_ratio := row.get("miss_ratio")) is not None:
            self._points[key] = row["points"]
            self._miss_ratios[key].setdefault(pairing.contestant, []).append(miss_ratio)
            weights, optimum = row["weights"], row["optimum"]
            # Against an adaptive adversary, the contestants have no optimum in common.
            if optimum and weights[0] == weights[-1] and not row["adaptive"]:
                fewest = optimum["lower"] / weights[0] / row["rounds"]
                self._miss_ratios[key].setdefault(BELADY, []).append(fewest)

    def _add_factors(self, row: _MatchJson, pairing: StoredPairing) -> None:
        parts = (row["ratio"], row["factors"]["spc"], row["factors"]["rsp"])
        spc, rsp = row["agents"]["spc"], row["agents"]["rsp"]
        totals = self._factors[pairing.weights, pairing.setting, spc, rsp]
        totals.logs += np.log([[part["lower"], part["upper"]] for part in parts])
        totals.matches += 1

    def _add_movements(self, row: _MatchJson, pairing: StoredPairing) -> None:
        """Add the forced and unforced movements, if the RSP agent's statistics report them."""
        k, reported = len(row["pattern_moves"]), row["statistics"].get("rsp", {})
        counts = [reported.get(name) for name in ("forced", "unforced")]
        if all(isinstance(each, list) and len(each) == k for each in counts):
            totals = self._movements.setdefault(pairing, _MovementTotals(k, row["points"]))
            totals.moved += np.array(counts, float).sum(axis=0)
            totals.intervals += row["pattern_moves"]

    def factored_ratios(
        self, weights: str, setting: Setting = NO_SETTING
    ) -> dict[tuple[str, str], FactoredRatio]:
        """The composed game's ratio and factors at these weights, by (SPC agent, RSP agent)."""
        ratios = {}
        for (played_weights, played_setting, spc, rsp), totals in self._factors.items():
            if (played_weights, played_setting) == (weights, setting):
                means = np.exp(totals.logs / totals.matches).tolist()
                ratios[spc, rsp] = FactoredRatio(*(Bound(*ends) for ends in means))
        return ratios

    def movements(
        self, game: str, weights: str, setting: Setting = NO_SETTING
    ) -> list[LevelMovements]:
        rows = []
        for pairing, totals in self._movements.items():
            if (pairing.game, pairing.weights, pairing.setting) == (game, weights, setting):
                measured = totals.moved / totals.intervals
                for at, bound in enumerate(bounds.movement_bounds(len(measured), totals.points)):
                    names = pairing.contestant, pairing.adversary
                    rows.append(LevelMovements(*names, at + 1, measured[at], bound))
        return rows
