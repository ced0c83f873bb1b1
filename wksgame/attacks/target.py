"""The agents under attack, and playing requests to them before the referee."""

import contextlib
import functools
import time
from collections.abc import AsyncIterator, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import islice, repeat

import attrs
import trio

from ..errors import BadInput
from ..game.messages import AgentFault, Answer, Fault, GameName, Load, MovePairs, Ready, Role, Start
from ..game.referee import Observer, Referee
from ..game.seeds import derived_seed
from ..hosts.choosing import host_for, runs_as_task
from ..hosts.config import HostConfig
from ..hosts.host import InspectableHost
from ..loading.spec import AgentSpec
from ..match.loop import unwrap_exception_groups
from ..model.exact import scaled_to_whole
from ..model.rules import Rules
from ..progress import StageProgress, no_progress
from ..solvers.effort import Effort
from .witness import Item, Witness

# Typical seconds for one seat: to start, and to play a round.
_AS_TASK = 1e-3, 12e-6
_IN_PROCESS = 0.35, 130e-6
_SECONDS_PER_WINDOW = 60e-6
_WINDOW = 256


@attrs.frozen(slots=False)
class Target:
    """The players' seats of a game, on a board."""

    game: GameName
    agents: Mapping[Role, AgentSpec]
    rules: Rules
    hosting: HostConfig
    progress: StageProgress = no_progress

    @functools.cached_property
    def _rates(self) -> list[tuple[float, float]]:
        specs = self.agents.values()
        return [_AS_TASK if runs_as_task(spec, self.hosting) else _IN_PROCESS for spec in specs]

    @property
    def per_start(self) -> float:
        return sum(start for start, _ in self._rates)

    @property
    def per_round(self) -> float:
        return sum(round for _, round in self._rates)

    def rounds_in(self, effort: Effort, share: float, *, one_by_one: bool = False) -> int:
        """How many rounds that share of the effort buys."""
        slowdown = effort.spent / effort.counted if effort.counted else 1
        each = self.per_round + (_SECONDS_PER_WINDOW if one_by_one else 0)
        return int(share * effort.seconds / (each * max(round(slowdown, 6), 1)))

    @functools.cached_property
    def weights(self) -> list[int]:
        """As the smallest whole numbers, which is the unit of every cost in an attack."""
        return scaled_to_whole(self.rules.weights)[0]

    @property
    def first_level(self) -> int | None:
        """The level of the first request, if the adversary gives levels."""
        return self.rules.k if self.game == "rsp" else None

    @property
    def horizon(self) -> int:
        """How many of the lightest server's moves cost as much as moving every server."""
        return -(-sum(self.rules.weights) // self.rules.weights[0])

    def referee(self, *observers: Observer) -> Referee:
        return Referee(self.game, self.rules, 1 << 62, Ready(reveals=True), observers)

    def last_costs(self, referee: Referee) -> list[int]:
        """What the agents paid in each round of the referee's last completed window."""
        return referee.score.window_costs(self.weights, of_pattern=self.game == "spc")


@contextlib.contextmanager
def agents_at_work(target: Target, effort: Effort, typical_seconds: float) -> Iterator[None]:
    started = time.monotonic()
    try:
        yield
    finally:
        effort.count(typical_seconds, time.monotonic() - started)
    target.progress("attacking", min(int(100 * effort.share_spent), 99), 100)


class Forfeit(Exception):
    """A seat forfeited on these requests, played from the start with this seed."""

    def __init__(self, fault: Fault, requests: Sequence[Item], seed: str) -> None:
        self.fault, self.requests, self.seed = fault, list(requests[: fault.round]), seed


Reaction = tuple[
    int | None, MovePairs
]  # The level and the moves with which the seats met a request.


@attrs.define
class Rounds:
    """What each of some rounds cost the agents, and how they answered."""

    costs: list[int] = attrs.Factory(list)
    reactions: list[Reaction] = attrs.Factory(list)


class Session:
    """One life of the agents, in which the attack is the adversary."""

    def __init__(
        self, target: Target, hosts: Mapping[Role, InspectableHost], seed: str, effort: Effort
    ) -> None:
        self.hosts, self._seed, self._effort = hosts, seed, effort
        self._target = target
        self._referee = target.referee(self._hear)
        # As in a match, one sandboxed seat must not learn of later rounds from another's pauses.
        self._window = 1 if target.hosting.isolation == "sandbox" and len(hosts) > 1 else _WINDOW
        self._heard = Rounds()
        self.requests: list[Item] = []

    @property
    def servers(self) -> tuple[int | None, ...]:
        return self._referee.servers

    async def play(self, requests: Sequence[Item]) -> Rounds:
        """Play on. Raises `Forfeit`, or `BadInput` if an agent declines."""
        referee, self._heard = self._referee, Rounds()
        self.requests += requests
        for start in range(0, len(requests), self._window):
            window = requests[start : start + self._window]
            with agents_at_work(
                self._target,
                self._effort,
                _SECONDS_PER_WINDOW + len(window) * self._target.per_round,
            ):
                referee.views(len(window))
                referee.judge(window)
                while referee.turn not in (None, "adversary"):
                    await self._take_turn()
            if referee.fault:
                assert referee.fault.seat != "adversary", referee.fault.message
                raise Forfeit(referee.fault, self.requests, self._seed)
            if referee.refusal:
                raise referee.refusal
            await trio.lowlevel.checkpoint()
        return self._heard

    async def has_drawn(self) -> bool:
        """Whether any of the agents is known to have drawn a random number."""
        try:
            return any([await host.has_drawn() for host in self.hosts.values()])
        except AgentFault:
            return False  # The next life will show whatever is wrong with it.

    async def _take_turn(self) -> None:
        referee = self._referee
        assert referee.turn
        answers: list[Answer] = []
        try:
            await self.hosts[referee.turn].answer(referee.views(1), answers)
        except (AgentFault, BadInput) as failure:
            referee.judge(answers, failure)
        else:
            referee.judge(answers)

    def _hear(self, points: list[int], levels: list[int], moves: list[MovePairs]) -> None:
        each_level, each_move = levels or repeat(None), moves or repeat(())
        self._heard.reactions += islice(zip(each_level, each_move, strict=False), len(points))
        self._heard.costs += self._target.last_costs(self._referee)


@contextlib.asynccontextmanager
async def session(target: Target, seed: str, effort: Effort) -> AsyncIterator[Session]:
    """Fresh agents, with the coins that they would have in `play` with this seed."""
    hosts = {role: host_for(spec, role, target.hosting) for role, spec in target.agents.items()}
    with unwrap_exception_groups():
        async with contextlib.AsyncExitStack() as lifetimes:
            with agents_at_work(target, effort, target.per_start):
                for host in hosts.values():
                    await lifetimes.enter_async_context(host.running())
                for role, host in hosts.items():
                    try:
                        await host.load(Load(target.rules.weights, target.rules.points))
                        await host.start(Start(target.rules, derived_seed(seed, role)))
                    except AgentFault as fault:
                        raise Forfeit(Fault(role, fault.kind, 1, str(fault)), [], seed) from None
            yield Session(target, hosts, seed, effort)


async def play_afresh(
    target: Target, seed: str, effort: Effort, requests: Sequence[Item]
) -> Rounds:
    async with session(target, seed, effort) as agents:
        return await agents.play(requests)


@attrs.frozen
class WorstCase:
    """A witness's long-run ratio, which is None if its loop costs the benchmark nothing."""

    ratio: Fraction | None
    witness: Witness
    interval: tuple[float, float] | None = None
    states: int | None = None  # Of the agents, if all were explored, so that the ratio is exact.
    notes: tuple[str, ...] = ()
