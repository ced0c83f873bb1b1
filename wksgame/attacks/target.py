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
from ..progress import StageProgress
from .witness import Item, Witness

# Typical seconds for one seat: to start, and to play a round.
_AS_TASK = 1e-3, 12e-6
_IN_PROCESS = 0.35, 130e-6
_GRACE = 0.2  # Of the effort: how far the clock may run ahead of the count before it takes over.
_SECONDS_PER_WINDOW = 60e-6
_WINDOW = 256


@attrs.frozen(slots=False)
class Target:
    """The players' seats of a game, on a board."""

    game: GameName
    agents: Mapping[Role, AgentSpec]
    rules: Rules
    hosting: HostConfig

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


class Budget:
    """Effort, counted from the work so that an attack repeats, unless the agents are much slower
    than is typical. Then their time on the clock counts instead."""

    def __init__(self, seconds: float, target: Target, progress: StageProgress) -> None:
        self.seconds, self.progress, self.stage = seconds, progress, "probing"
        rates = [
            _AS_TASK if runs_as_task(spec, target.hosting) else _IN_PROCESS
            for spec in target.agents.values()
        ]
        self.per_start, self.per_round = map(sum, zip(*rates, strict=True))
        self._counted = self._elapsed = 0.0
        self.was_timed = False

    @property
    def spent(self) -> float:
        """The share of the effort that is gone."""
        by_clock = self._elapsed - _GRACE * self.seconds
        self.was_timed |= by_clock > self._counted
        return max(self._counted, by_clock) / self.seconds

    def rounds_in(self, share: float, *, one_by_one: bool = False) -> int:
        """How many rounds that share of the effort buys."""
        slowdown = self.spent * self.seconds / self._counted if self._counted else 1
        each = self.per_round + (_SECONDS_PER_WINDOW if one_by_one else 0)
        return int(share * self.seconds / (each * max(round(slowdown, 6), 1)))

    def count(self, seconds: float) -> None:
        self._counted += seconds
        self.progress(self.stage, min(int(100 * self.spent), 99), 100)

    @contextlib.contextmanager
    def timing(self, seconds: float) -> Iterator[None]:
        """Agents are at work, which typically takes this long."""
        started = time.monotonic()
        try:
            yield
        finally:
            self._elapsed += time.monotonic() - started
        self.count(seconds)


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
        self, target: Target, hosts: Mapping[Role, InspectableHost], seed: str, budget: Budget
    ) -> None:
        self.hosts, self._seed, self._budget = hosts, seed, budget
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
            with self._budget.timing(_SECONDS_PER_WINDOW + len(window) * self._budget.per_round):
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
async def session(target: Target, seed: str, budget: Budget) -> AsyncIterator[Session]:
    """Fresh agents, with the coins that they would have in `play` with this seed."""
    hosts = {role: host_for(spec, role, target.hosting) for role, spec in target.agents.items()}
    with unwrap_exception_groups():
        async with contextlib.AsyncExitStack() as lifetimes:
            with budget.timing(budget.per_start):
                for host in hosts.values():
                    await lifetimes.enter_async_context(host.running())
                for role, host in hosts.items():
                    try:
                        await host.load(Load(target.rules.weights, target.rules.points))
                        await host.start(Start(target.rules, derived_seed(seed, role)))
                    except AgentFault as fault:
                        raise Forfeit(Fault(role, fault.kind, 1, str(fault)), [], seed) from None
            yield Session(target, hosts, seed, budget)


async def play_afresh(
    target: Target, seed: str, budget: Budget, requests: Sequence[Item]
) -> Rounds:
    async with session(target, seed, budget) as agents:
        return await agents.play(requests)


@attrs.frozen
class WorstCase:
    """A witness's long-run ratio, which is None if its loop costs the benchmark nothing."""

    ratio: Fraction | None
    witness: Witness
    interval: tuple[float, float] | None = None
    states: int | None = None  # Of the agents, if all were explored, so that the ratio is exact.
    notes: tuple[str, ...] = ()
