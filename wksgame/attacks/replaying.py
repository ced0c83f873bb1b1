"""Handing a witness to the user: as a command that plays it, and as a trace file."""

import math

import attrs

from ..files import write_atomically
from ..hosts.config import PathLike
from ..loading.spec import parse_agent
from ..match.config import MatchConfig
from ..solvers.effort import Effort
from .search.loop_scorer import benchmark_per_lap
from .target import Target
from .witness import Witness, compact_text

_FEWEST_ROUNDS, _MOST_ROUNDS, _FEWEST_LAPS = 5_000, 500_000, 20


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
