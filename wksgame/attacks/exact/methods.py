"""The methods of an attack that prove something. All but one work on the agents' listed states."""

import attrs

from ...errors import LimitExceeded
from ...hosts.snapshots import NoExactAnswer
from ...loading.catalogue import shipped_class
from ...model.exact import quotient
from ...progress import no_progress
from ...solvers.effort import Effort
from ...solvers.games.algorithm_one import algorithm_one_ratio
from ..method import Findings
from ..target import Target, open_attack, play_from_the_start
from ..witness import Witness, WorstCase
from .benchmark_moves import most_moves
from .deterministic import exact_ratio
from .state_machine import CopyForfeited, explore
from .upper_bound import MAX_WEIGHT, upper_bound
from .validation import validate

MAX_STATES = 150_000
MAX_MOVES = 10_000_000  # The agents' states times the benchmark's moves, by `most_moves`.


def most_states(target: Target) -> int:
    return min(MAX_STATES, MAX_MOVES // most_moves(target))


async def compare_with_algorithm_one(findings: Findings, effort: Effort) -> None:
    """For a shipped RSP agent that declares that it pays the same as Algorithm 1, or never more."""
    target = findings.target
    if target.game != "rsp" or (spec := target.agents["rsp"]).kind != "registered":
        return
    declared = getattr(shipped_class(spec.name), "cost_compared_with_algorithm_one", None)
    if not declared or not target.has_usual_views:
        return
    await target.begin_computing()
    try:
        ratio, prefix, loop, states = algorithm_one_ratio(target.rules, effort, no_progress)
    except LimitExceeded:
        return
    witness = Witness(prefix, loop).renamed_in_order()
    worst = WorstCase(witness=witness, found=quotient(ratio, 1), upper=ratio, states=states)
    if declared(**spec.params) == "same":
        note = "This is the ratio of its expected cost, against an oblivious adversary."
        findings.worst = attrs.evolve(worst, is_exact=True, notes=(note,))
        findings.is_random = findings.is_final = True
    else:
        note = "It never pays more than the paper's Algorithm 1, whose ratio is the bound shown."
        findings.by_algorithm_one = worst.with_notes(after=[note])
        findings.starts.append(witness)


async def list_states(findings: Findings, effort: Effort) -> None:
    target, seed = findings.target, findings.seed
    if findings.obstacle:  # An easier problem's states could not be listed, so nor can these.
        return
    if not target.has_usual_views:
        raise NoExactAnswer("states are listed only with no predictor and no declared view")
    if most_states(target) < target.rules.points:
        raise NoExactAnswer("the board has too many placements of the servers")
    try:
        async with open_attack(target, seed, effort) as session:
            machine = await explore(target, session, effort, most_states(target))
    except CopyForfeited as forfeit:
        await play_from_the_start(target, seed, effort, forfeit.requests)
        raise NoExactAnswer("a copy of it forfeited where it did not") from None
    if machine.is_randomized and target.weights[-1] > MAX_WEIGHT:
        raise NoExactAnswer(f"the weights, as whole numbers, are past the limit of {MAX_WEIGHT:,}")
    findings.machine = machine
    await target.begin_computing()


async def find_worst_cycle(findings: Findings, effort: Effort) -> None:
    if not (machine := findings.machine) or machine.is_randomized:
        return
    try:
        ratio, witness = exact_ratio(findings.target, machine, effort)
    except LimitExceeded:
        raise NoExactAnswer(f"its {len(machine.steps):,} states need more effort") from None
    found = None if ratio is None else quotient(ratio, 1)
    findings.worst = WorstCase(witness=witness, found=found, upper=ratio, is_exact=True)


async def prove_upper_bound(findings: Findings, effort: Effort) -> None:
    if findings.machine and findings.machine.is_randomized:
        findings.bound = upper_bound(findings.target, findings.machine, effort)


async def check_against_play(findings: Findings, effort: Effort) -> None:
    """What the listed states gave is final only once the real agents have agreed with them."""
    if not ((machine := findings.machine) and (worst := findings.worst)):
        return
    rounds = await validate(findings.target, machine, worst.witness, findings.seed, effort)
    basis = "its method state_summary()" if machine.is_summarised else "copies of it"
    note = (
        f"Every state of the agent's memory was listed, using {basis}. As a check, it played "
        f"{rounds:,} real rounds, and its answers agreed with that list."
    )
    findings.worst = attrs.evolve(worst, states=len(machine.steps)).with_notes(after=[note])
    findings.is_random, findings.is_final = machine.is_randomized, True
