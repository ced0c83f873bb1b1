"""A fingerprint of how this wksgame seeds, referees and scores matches.

The fingerprint is a hash of a few small matches, not of the version or the source. So an upgrade
that changes no result leaves the stored results valid.
"""

import functools
from collections.abc import Iterator

import attrs
import numpy as np
import trio

from ...game.views import SEATS
from ...loading.spec import parse_agent
from ...match.config import MatchConfig
from ...match.playing import RequestLog, hosts_for, play_hosted, referee_config_of
from ...model.labels import FeasibleLabels
from ...model.rules import Moves, Request, Rules, parse_weights
from ..scenario.schedule import Pairing, hash_of

# Increase these after a change that alters results but not the small matches, such as a change to
# the clocks or to how an attack searches.
MATCH_REVISION = 1
ATTACK_REVISION = 3

_WEIGHTS = ("1,1,1", "0.5,2.25", "1,10,100")


class _RandomPlayer:
    """Plays any seat at random, so that seeds and numpy's random streams affect the fingerprint."""

    def __init__(self, rules: Rules, rng: np.random.Generator) -> None:
        self._rules, self._rng, self._labels = rules, rng, FeasibleLabels(rules.k)

    def requests(self) -> Iterator[Request]:
        while True:
            point = int(self._rng.choice(self._rules.points))
            yield Request(point, self.extend(point))

    def extend(self, point: int) -> int:
        allowed = [n for n in range(self._rules.k + 1) if self._labels.allows(point, n)]
        self._labels.push(point, level := allowed[int(self._rng.random() ** 3 * len(allowed))])
        return level

    def serve(self, point: int) -> Moves:
        return {int(self._rng.integers(self._rules.k)): point}

    def follow(self, point: int, level: int) -> Moves:
        return self.serve(point)


async def _play_small_matches() -> list[str]:
    results = []
    for weights in _WEIGHTS:
        for game, roles in SEATS.items():
            agent = attrs.evolve(parse_agent(_RandomPlayer), label="dice")  # Part of the seed.
            base_config = MatchConfig(
                game=game,
                agents=dict.fromkeys(roles, agent),
                weights=parse_weights(weights),
                seed="1",
                rounds=40,
            )
            config, log = Pairing("", base_config).config(1), RequestLog()
            hosts = hosts_for(config, None)
            result = await play_hosted(config, None, referee_config_of(config, None), hosts, [log])
            result = attrs.evolve(result, optimum=log.optimum(config))
            costs = (result.cost, result.pattern_cost, result.moves, result.pattern_moves)
            scores = (result.ratio, *result.factors.values(), result.optimum)
            bounds = [score and (score.lower, score.upper) for score in scores]
            results.append(repr((result.digest, result.status, result.misses, costs, bounds)))
    return results


@functools.cache
def harness_fingerprint() -> str:
    return hash_of(MATCH_REVISION, trio.run(_play_small_matches))
