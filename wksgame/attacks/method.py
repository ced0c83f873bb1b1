"""The interface of an attack's methods, and the type of a plan that lists them."""

from collections.abc import Awaitable, Callable
from typing import NamedTuple, Self, TypeAlias

import attrs

from ..hosts.snapshots import NoExactAnswer
from ..solvers.effort import Effort
from .exact.state_machine import Machine
from .exact.upper_bound import UpperBound
from .search.hill_climbing import Search
from .target import Target
from .witness import Witness, WorstCase

_LEAST_REST = 0.5  # This share of the effort counts as left, however much was really spent.


@attrs.define
class Findings:
    """What the methods have learnt so far about one target. Each reads this, and adds to it."""

    target: Target
    seed: str
    plan: "Plan"
    is_random: bool = False
    starts: list[Witness] = attrs.Factory(list)  # Inputs for a search to try first.
    machine: Machine | None = None  # The agents' states, if they have all been listed.
    obstacle: NoExactAnswer | None = None  # Why they can't be.
    bound: UpperBound | None = None  # What the machine proves.
    by_algorithm_one: WorstCase | None = None
    worst: WorstCase | None = None
    is_final: bool = False  # Whether `worst` is the result, so that no further method runs.
    search: Search = attrs.field(init=False)  # The search that is under way.


# A method does nothing where it doesn't apply. It raises `Forfeit` if an agent forfeits, and
# `NoExactAnswer` if it finds that the agents' states can't be listed, or were listed wrongly.
Method: TypeAlias = Callable[[Findings, Effort], Awaitable[None]]


class Step(NamedTuple):
    """A method, with its `share` of the whole effort or of the rest of it.

    Without a share, the method may use whatever the steps before it have left.
    """

    name: str
    method: Method
    share: float | None = None
    of_the_rest: bool = False

    async def run(self, findings: Findings, effort: Effort) -> None:
        rest = max(effort.left, _LEAST_REST * effort.seconds)
        whole = rest if self.of_the_rest else effort.seconds
        await self.method(findings, effort.part(self.share * whole) if self.share else effort)


@attrs.frozen(kw_only=True)
class Plan:
    """The steps of an attack, and those of its two kinds of search."""

    steps: tuple[Step, ...]
    search_on_machine: tuple[Step, ...]
    search_by_play: tuple[Step, ...]
    loop_sources: frozenset[str]  # Where a search gets the loops that it tries.
    search_share: float = 1  # Scales the effort of either search.

    def without(self, *names: str) -> Self:
        """The plan less the steps and the sources of loops that have these names."""

        def kept(steps: tuple[Step, ...]) -> tuple[Step, ...]:
            return tuple(step for step in steps if step.name not in names)

        return attrs.evolve(
            self,
            steps=kept(self.steps),
            search_on_machine=kept(self.search_on_machine),
            search_by_play=kept(self.search_by_play),
            loop_sources=self.loop_sources.difference(names),
        )
