"""Playing a witness again: by a command, from a trace file, or in a run that the attack keeps.

The viewer draws the witness from that run, so it works where the agents are absent or have changed.
"""

import base64
import json
import math
import zlib
from collections.abc import Iterator

import attrs

from ..errors import BadInput
from ..files import write_atomically
from ..game.answers import as_pairs, round_from_json, round_to_json
from ..game.messages import Answer, Ready
from ..game.session import Session, Spectator
from ..game.views import seats_of
from ..hosts.config import PathLike
from ..loading.spec import parse_agent
from ..match.config import MatchConfig
from ..match.history import History
from ..match.predictions import PredictionMeter
from ..match.result import Result, scored_fields
from ..model.rules import Rules
from ..solvers.effort import Effort
from .result import Attack
from .search.loop_scorer import benchmark_per_lap
from .target import Rounds, SlowAgentMeter, Target, play_from_the_start
from .witness import Witness, compact_text

_FEWEST_ROUNDS, _MOST_ROUNDS, _FEWEST_LAPS = 5_000, 500_000, 20  # For a command or a trace.
_FEWEST_KEPT_ROUNDS, _MOST_KEPT_ROUNDS, _FEWEST_KEPT_LAPS = 2_000, 20_000, 6
_ROUNDS_PER_HORIZON, _LAPS_PER_HORIZON = 100, 8


def _rounds_to_show(target: Target, witness: Witness) -> int:
    """Enough laps that placing the servers is a hundredth of the benchmark's cost."""
    if not witness.loop:
        return max(len(witness.prefix), 1)
    paid = benchmark_per_lap(target, witness, Effort(), 1_000)
    laps = math.ceil(100 * sum(target.weights) / (paid or target.weights[0]))
    fewest, most = (rounds // len(witness.loop) for rounds in (_FEWEST_ROUNDS, _MOST_ROUNDS))
    return len(witness.prefix) + len(witness.loop) * max(min(laps, most), fewest, _FEWEST_LAPS)


def play_command(target: Target, witness: Witness, seed: str) -> str:
    parts = {"prefix": witness.prefix, "loop": witness.loop}
    if not witness.loop:  # This is the input of a forfeit, so the match ends with it.
        parts = {"loop": witness.prefix or tuple(target.legal_requests([0]))}
    texts = {name: compact_text(items) for name, items in parts.items() if items}
    return MatchConfig(
        game=target.game,
        agents={"adversary": parse_agent({"agent": "repeat", **texts}), **target.agents},
        weights=target.rules.weights,
        seed=seed,
        points=target.rules.points,
        rounds=_rounds_to_show(target, witness),
        hosting=attrs.evolve(target.hosting, hidden=()),
        views=target.views,
    ).command()


def write_trace(target: Target, witness: Witness, path: PathLike) -> str:
    """Returns a sentence that says how to play the file."""
    if not (witness.prefix or witness.loop):
        witness = Witness(target.legal_requests([0]))
    requests = witness.requests(_rounds_to_show(target, witness))
    lines = [f"{i}\n" if isinstance(i, int) else f"{i.point},{i.level}\n" for i in requests]
    options = f"--trace {path} --points {target.rules.points}"
    if target.game == "rsp":
        lines, options = ["point,level\n", *lines], f"{options} --level-column level"
    write_atomically(path, lines)
    note = f"Wrote {path}. It plays with {options}"
    if not witness.is_in_order:
        note += ", but reading it renumbers the points, which may change the agent's play"
    return f"{note}."


def rounds_to_sample(target: Target, witness: Witness, seconds: float) -> int:
    """Whole laps, in which even the heaviest server may move several times, if the effort allows.

    Either a round or a lap may cost the agents as little as one move of the lightest server.
    """
    size = len(witness.loop)
    wanted = target.horizon * max(_ROUNDS_PER_HORIZON, _LAPS_PER_HORIZON * size)
    rounds = min(max(wanted, _FEWEST_KEPT_ROUNDS), _MOST_KEPT_ROUNDS, target.rounds_in(seconds))
    return len(witness.prefix) + size * max(rounds // size, _FEWEST_KEPT_LAPS)


async def record_run(target: Target, witness: Witness, seed: str, rounds: int) -> str:
    """The agents' answers in the witness's first rounds, as compressed text. Raises `Forfeit`."""
    played = Rounds()
    if requests := list(witness.requests(rounds)):
        # This run has no part in the search, so its time must not count towards the effort.
        target = attrs.evolve(target, meter=SlowAgentMeter(grace=1))
        played = await play_from_the_start(target, seed, Effort(), requests, witness.loop)
    answers: list[object] = list(played.reactions)
    if played.predictions:
        each_round = zip(played.reactions, map(round_to_json, played.predictions), strict=True)
        answers = [(*reaction, prediction) for reaction, prediction in each_round]
    return base64.b64encode(zlib.compress(json.dumps(answers).encode())).decode()


def referee_run(found: Attack, run: str) -> tuple[Result, History]:
    """The result and the rounds of a `run` that was recorded on this attack's witness."""
    try:
        reactions = json.loads(zlib.decompress(base64.b64decode(run)))
    except (ValueError, zlib.error):
        raise BadInput("the rounds that this attack has kept are damaged") from None
    rules, history = Rules(found.weights, found.points), History(len(reactions))
    ready = dict.fromkeys(found.agents, Ready(truth=found.uses_future))
    meter = PredictionMeter(len(reactions)) if "predictor" in found.agents else None
    spectators: list[Spectator] = [history, meter] if meter else [history]
    session = Session(rules, seats_of(found.game, ready), spectators=spectators)

    def rounds() -> Iterator[list[Answer]]:
        requests = found.witness.requests(len(reactions))
        for request, (level, moves, *prediction) in zip(requests, reactions, strict=False):
            levels = [level] if "spc" in found.agents else []
            yield [request, *map(round_from_json, prediction), *levels, as_pairs(moves)]

    session.replay(rounds())
    scored = scored_fields(found.game, rules, session.referee.score)
    agents = {"adversary": "repeat", **found.agents}
    result = Result(**scored, agents=agents, seed=found.seed, adaptive=False, fault=found.fault)
    predictions = meter.result() if meter else None
    return attrs.evolve(result, views=found.views, predictions=predictions), history
