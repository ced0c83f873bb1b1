"""Who meets whom. A match is a pairing and a repeat, and nothing else decides its seed."""

import itertools
from collections.abc import Mapping

import attrs

from ..game.messages import SEATS
from ..game.seeds import derived_seed
from ..match.config import DEFAULT_ROUNDS, MatchConfig, points_parameter
from ..model.rules import weights_text
from .fingerprints import Fingerprints, hash_of
from .scenario import Scenario


@attrs.frozen(eq=False)
class Pairing:
    """One contestant against one adversary, in one game and at one list of weights."""

    key: str
    template: MatchConfig  # With the tournament's seed.

    @property
    def adversary(self) -> str:
        return self.template.agents["adversary"].label

    @property
    def contestant(self) -> str:
        return " + ".join(list(self.template.labels.values())[1:])

    @property
    def weights(self) -> str:
        return weights_text(self.template.weights)

    def config(self, repeat: int) -> MatchConfig:
        # The contestant is left out, so all of them face the same oblivious sequence.
        seed = derived_seed(self.template.seed, f"{repeat}|{self.weights}|{self.adversary}")
        return attrs.evolve(self.template, seed=seed)


def fields_of(scenario: Scenario, seed: str, ingredients: Mapping[str, str]) -> list[list[Pairing]]:
    """The pairings, grouped into fields: those that share an adversary and weights."""
    fields = []
    for weights, adversary in itertools.product(scenario.weights, scenario.agents["adversary"]):
        trace = scenario.traces.get(adversary.label)
        field = []
        for game in scenario.games:
            for players in itertools.product(*(scenario.agents[role] for role in SEATS[game][1:])):
                template = MatchConfig(
                    game=game,
                    agents=dict(zip(SEATS[game], (adversary, *players), strict=True)),
                    weights=weights,
                    seed=seed,
                    points=points_parameter(adversary),
                    rounds=scenario.rounds or (None if trace else DEFAULT_ROUNDS),
                    trace=trace,
                    hosting=scenario.hosting,
                )
                names = (Fingerprints.RULES, *template.labels.values())
                key = hash_of(game, weights_text(weights), [(n, ingredients[n]) for n in names])
                field.append(Pairing(key, template))
        fields.append(field)
    return fields
