"""A short run of the agents on an attack's witness, which the attack's result keeps.

The viewer draws the witness from this run, so it works where the agents are absent or have changed.
"""

import base64
import json
import zlib

import attrs

from ..errors import BadInput
from ..game.messages import Ready
from ..game.referee import Referee
from ..match.history import History
from ..match.result import Result, scored_fields
from ..model.rules import Rules
from ..solvers.effort import Effort
from .result import Attack
from .target import Reaction, SlowAgentMeter, Target, play_from_the_start
from .witness import Witness

_FEWEST_LAPS = 6
_FEWEST_ROUNDS, _MOST_ROUNDS = 2_000, 20_000
_ROUNDS_PER_HORIZON, _LAPS_PER_HORIZON = 100, 8


def rounds_to_sample(target: Target, witness: Witness, seconds: float) -> int:
    """Whole laps, in which even the heaviest server may move several times, if the effort allows.

    Either a round or a lap may cost the agents as little as one move of the lightest server.
    """
    size = len(witness.loop)
    wanted = target.horizon * max(_ROUNDS_PER_HORIZON, _LAPS_PER_HORIZON * size)
    rounds = min(max(wanted, _FEWEST_ROUNDS), _MOST_ROUNDS, target.rounds_in(seconds))
    return len(witness.prefix) + size * max(rounds // size, _FEWEST_LAPS)


async def record_run(target: Target, witness: Witness, seed: str, rounds: int) -> str:
    """The agents' answers in the witness's first rounds, as compressed text. Raises `Forfeit`."""
    reactions: list[Reaction] = []
    if requests := list(witness.requests(rounds)):
        # This run has no part in the search, so its time must not count towards the effort.
        target = attrs.evolve(target, meter=SlowAgentMeter(grace=1))
        reactions = (await play_from_the_start(target, seed, Effort(), requests)).reactions
    return base64.b64encode(zlib.compress(json.dumps(reactions).encode())).decode()


def referee_run(found: Attack, run: str) -> tuple[Result, History]:
    """The result and the rounds of a `run` that was recorded on this attack's witness."""
    try:
        reactions = json.loads(zlib.decompress(base64.b64decode(run)))
    except (ValueError, zlib.error):
        raise BadInput("the rounds that this attack has kept are damaged") from None
    rules, rounds = Rules(found.weights, found.points), len(reactions)
    history, adversary = History(rounds), Ready(reveals=True)
    referee = Referee(found.game, rules, rounds, adversary, [history.begin(rules, adversary)])
    while rounds and referee.turn:
        referee.views(rounds)
        if referee.turn == "adversary":
            referee.judge(list(found.witness.requests(rounds)))
        elif referee.turn == "spc":
            referee.judge([level for level, _ in reactions])
        else:
            referee.judge([tuple(map(tuple, moves)) for _, moves in reactions])
    scored = scored_fields(found.game, rules, referee.score)
    agents = {"adversary": "repeat", **found.agents}
    result = Result(**scored, agents=agents, seed=found.seed, adaptive=False, fault=found.fault)
    return result, history
