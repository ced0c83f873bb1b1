"""The matches and attacks that a scenario asks for, and the seed of each.

A pairing is one contestant against one adversary, and plays one match in each repeat.
"""

import hashlib
import itertools
from collections.abc import Iterator

import attrs

from ...game.messages import GameName, Role
from ...game.seeds import derived_seed
from ...game.views import SEATS
from ...loading.spec import AgentSpec
from ...match.config import MatchConfig
from ...model.rules import weights_text
from .reading import Scenario


def hash_of(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


@attrs.frozen(eq=False)
class WorkItem:
    """A pairing or an attack."""

    key: str  # Identifies its results in the store. Empty until the staleness tracker sets it.
    base_config: MatchConfig

    @property
    def subject(self) -> str:
        """A hash of the game, weights and agents' names, and not of their code or the rules."""
        return hash_of(self.base_config.game, self.weights, self.base_config.labels)

    @property
    def contestant(self) -> str:
        labels = self.base_config.labels
        return " + ".join(label for role, label in labels.items() if role != "adversary")

    @property
    def user_agents(self) -> dict[Role, AgentSpec]:
        return {role: spec for role, spec in self.base_config.agents.items() if not spec.is_shipped}

    @property
    def weights(self) -> str:
        return weights_text(self.base_config.weights)


@attrs.frozen(eq=False)
class Pairing(WorkItem):
    """The base config holds the tournament's seed, from which each match's seed is derived."""

    @property
    def adversary(self) -> str:
        return self.base_config.agents["adversary"].label

    def config(self, repeat: int) -> MatchConfig:
        # The seed ignores the contestant, so all contestants face the same oblivious requests.
        seed = derived_seed(self.base_config.seed, f"{repeat}|{self.weights}|{self.adversary}")
        return attrs.evolve(self.base_config, seed=seed)


def pairing_groups_of(scenario: Scenario, seed: str) -> list[list[Pairing]]:
    """All pairings, in groups that share an adversary and a list of weights."""
    groups = []
    for weights, adversary in itertools.product(scenario.weights, scenario.agents["adversary"]):
        configs = (
            scenario.match_config(game, {"adversary": adversary, **players}, weights, seed)
            for game, players in _contestants(scenario)
        )
        groups.append([Pairing("", config) for config in configs])
    return groups


@attrs.frozen(eq=False)
class PlannedAttack(WorkItem):
    """The attack on one contestant, in one game and at one list of weights."""

    effort: float  # In seconds.


def attacks_of(scenario: Scenario, seed: str) -> list[PlannedAttack]:
    """The attacks that the scenario asks for. Their base configs have no adversary."""
    if (settings := scenario.attack) is None:
        return []
    attacks = []
    for weights, (game, players) in itertools.product(scenario.weights, _contestants(scenario)):
        base_config = MatchConfig(
            game=game,
            agents=players,
            weights=weights,
            seed=derived_seed(seed, f"attack|{weights_text(weights)}"),
            points=settings.points,
            hosting=scenario.hosting,
        )
        attacks.append(PlannedAttack("", base_config, settings.effort))
    return attacks


def _contestants(scenario: Scenario) -> Iterator[tuple[GameName, dict[Role, AgentSpec]]]:
    for game in scenario.games:
        roles = SEATS[game][1:]
        for players in itertools.product(*(scenario.agents[role] for role in roles)):
            yield game, dict(zip(roles, players, strict=True))
