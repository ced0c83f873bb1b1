"""The matches and attacks that a scenario asks for, and the seed of each.

A pairing is one contestant against one adversary in one setting. It plays one match in each repeat.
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
from .settings import Setting, ViewChoice, views_of
from .sweeps import Sweeps, Swept, contestant_name


def hash_of(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


@attrs.frozen(eq=False)
class WorkItem:
    """A pairing or an attack."""

    key: str  # Identifies its results in the store. Empty until the staleness tracker sets it.
    base_config: MatchConfig
    swept: tuple[Swept, ...] = attrs.field(default=(), kw_only=True)

    @property
    def subject(self) -> str:
        """A hash of the game, weights, agents' names and any views, and not of code or rules."""
        config = self.base_config
        return hash_of(config.game, self.weights, config.labels, *config.views.items())

    @property
    def setting(self) -> Setting:
        return Setting(self.base_config.labels.get("predictor"), self.base_config.views)

    @property
    def contestant(self) -> str:
        return contestant_name(self.base_config.labels)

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
        # The seed ignores the contestant and the setting, so all face the same oblivious requests.
        seed = derived_seed(self.base_config.seed, f"{repeat}|{self.weights}|{self.adversary}")
        return attrs.evolve(self.base_config, seed=seed)


def pairing_groups_of(scenario: Scenario, seed: str) -> list[list[Pairing]]:
    """All pairings, in groups that share an adversary and a list of weights."""
    groups, sweeps, lineups = [], Sweeps(scenario), list(_lineups(scenario))
    for weights, adversary in itertools.product(scenario.weights, scenario.agents["adversary"]):
        group = []
        for game, others, choice in lineups:
            agents: dict[Role, AgentSpec] = {"adversary": adversary, **others}
            config = scenario.match_config(game, agents, weights, seed, views_of(choice))
            group.append(Pairing("", config, swept=tuple(sweeps.values(agents, choice))))
        groups.append(group)
    return groups


@attrs.frozen(eq=False)
class PlannedAttack(WorkItem):
    """The attack on one contestant, in one game and setting, and at one list of weights."""

    effort: float  # In seconds.


def attacks_of(scenario: Scenario, seed: str) -> list[PlannedAttack]:
    """The attacks that the scenario asks for. Their base configs have no adversary."""
    if (settings := scenario.attack) is None:
        return []
    attacks, sweeps = [], Sweeps(scenario)
    views = {key: values for key, values in scenario.views.values.items() if key[0] != "adversary"}
    lineups = _lineups(attrs.evolve(scenario, views=attrs.evolve(scenario.views, values=views)))
    for weights, (game, agents, choice) in itertools.product(scenario.weights, lineups):
        base_config = MatchConfig(
            game=game,
            agents=agents,
            views=views_of(choice),
            weights=weights,
            seed=derived_seed(seed, f"attack|{weights_text(weights)}"),
            points=settings.points,
            hosting=scenario.hosting,
        )
        swept = tuple(sweeps.values(agents, choice))
        attacks.append(PlannedAttack("", base_config, settings.effort, swept=swept))
    return attacks


def _lineups(scenario: Scenario) -> Iterator[tuple[GameName, dict[Role, AgentSpec], ViewChoice]]:
    """Each contestant in each setting: its game, the agents but the adversary, and the views."""
    predictors: list[dict[Role, AgentSpec]]
    predictors = [{"predictor": spec} for spec in scenario.agents["predictor"]] or [{}]
    for game in scenario.games:
        roles = SEATS[game][1:]
        for predictor, choice in itertools.product(predictors, scenario.views.choices(game)):
            for players in itertools.product(*(scenario.agents[role] for role in roles)):
                yield game, predictor | dict(zip(roles, players, strict=True)), choice
