"""Checking a state machine against the real agents, which are never copied.

A machine is wrong if a `state_summary()` merges states that play differently, or if an agent keeps
state outside its instance. Any bound from it would then be false.
"""

import itertools
import math
import random
from collections.abc import Iterator

from ...hosts.branching import DrawsDirectly
from ...hosts.snapshots import NoExactAnswer
from ...solvers.effort import Effort
from ..target import Reaction, Target, open_attack, seeds_from
from ..witness import Item, Witness, compact_text
from .state_machine import Machine

_ROUNDS, _ROUNDS_WITH_A_SUMMARY = 20_000, 200_000
_WINDOW = 1_000
_SECONDS_PER_OUTCOME = 0.7e-6


async def validate(
    target: Target, machine: Machine, witness: Witness, seed: str, effort: Effort
) -> int:
    """Play the witness and other requests, and return how many rounds agreed with the machine.

    Raises:
        NoExactAnswer: The agents did something that the machine says they don't.
    """
    most = _ROUNDS_WITH_A_SUMMARY if machine.is_summarised else _ROUNDS
    rounds = min(most, target.rounds_in(effort.seconds / 2))
    on_witness = max(rounds // 4, len(witness.prefix) + 3 * len(witness.loop))
    varied = _varied_requests(machine, target.rules.k, random.Random(seed), rounds)
    inputs = witness.requests(on_witness), itertools.islice(varied, rounds - rounds // 4)
    played = 0
    for requests, own_seed in zip(inputs, seeds_from(seed, "validation"), strict=False):
        tracker, allowed = _Tracker(machine), effort.part(effort.seconds)
        async with open_attack(target, own_seed, allowed) as session:
            while allowed.left and (window := list(itertools.islice(requests, _WINDOW))):
                heard = await session.play(window)
                for request, reaction, cost in zip(
                    window, heard.reactions, heard.costs, strict=True
                ):
                    tracker.follow(request, reaction, cost)
                allowed.count(tracker.check_costs() * _SECONDS_PER_OUTCOME)
            if not machine.uses_dice and await session.has_drawn():
                raise DrawsDirectly
        played += len(session.requests)
    return played


class _Tracker:
    """Keeps the chance that the real agents are in each state, given all that they have done."""

    def __init__(self, machine: Machine) -> None:
        self._machine, self._chances = machine, {0: 1.0}
        self._requests: list[Item] = []
        # The real cost less the expected cost, its variance, and the most that a round can add.
        self._excess = self._variance = self._largest = 0.0
        self._work = 0

    def follow(self, request: Item, reaction: Reaction, cost: int) -> None:
        after: dict[int, float] = {}
        mean = mean_square = 0.0
        for state, chance in self._chances.items():
            for outcome in self._machine.steps[state][request]:
                both = chance if outcome.chance == 1 else chance * float(outcome.chance)
                if outcome.reaction == reaction:
                    after[outcome.state] = after.get(outcome.state, 0) + both
                if outcome.cost != cost:
                    difference = float(cost - outcome.cost)
                    mean, mean_square = mean + both * difference, mean_square + both * difference**2
                    self._largest = max(self._largest, abs(difference))
                self._work += 1
        if not after:
            raise NoExactAnswer(self._contradiction(request))
        self._requests.append(request)
        self._excess += mean
        self._variance += mean_square - mean**2
        total = sum(after.values())
        self._chances = {state: max(chance / total, 1e-300) for state, chance in after.items()}

    def check_costs(self) -> int:
        """Raise if the real cost is far from the prediction. Otherwise return the new work done.

        By Freedman's inequality, a correct machine fails this check with a probability below 1e-9.
        """
        if abs(self._excess) > 7 * math.sqrt(max(self._variance, 0)) + 17 * self._largest:
            raise NoExactAnswer(
                f"{self._cause()}: over {len(self._requests):,} rounds its cost was far from what "
                "the chances of its copies predict"
            )
        work, self._work = self._work, 0
        return work

    def _cause(self) -> str:
        if self._machine.is_summarised:
            return "its state_summary() merges states that play differently"
        return "it keeps some state outside its instance"

    def _contradiction(self, request: Item) -> str:
        short = compact_text(self._machine.path(0, self._chances.keys()) or [])
        if len(long := compact_text(self._requests[-2_000:])) > 80 or len(self._requests) > 2_000:
            long = f"{len(self._requests):,} requests that end ...{long[-60:]}"
        return (
            f"{self._cause()}: it looks the same after [{short}] as after [{long}], and then "
            f"answers {compact_text([request])} in two ways"
        )


def _varied_requests(machine: Machine, k: int, rng: random.Random, rounds: int) -> Iterator[Item]:
    """Requests that are likely to bring out whatever a summary has left out.

    Short loops that go on for long fill up counters, and the least tried steps reach rare states.
    """
    tried, state = dict[tuple[int, Item], int](), 0
    while True:
        is_loop = rng.random() < 0.6
        loop = rng.choices(list(machine.steps[state]), k=rng.randint(2, k + 2))
        for at in range(int(math.exp(rng.uniform(2, math.log(rounds / 20 + 8))))):
            legal, request = machine.steps[state], loop[at % len(loop)]
            if not is_loop or request not in legal:
                request = min(legal, key=lambda r: tried.get((state, r), 0) + rng.random())
            tried[state, request] = tried.get((state, request), 0) + 1
            outcomes = legal[request]
            state = (rng.choice(outcomes) if outcomes[1:] else outcomes[0]).state
            yield request
