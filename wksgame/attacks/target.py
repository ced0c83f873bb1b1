"""The agents under attack, and sessions in which the attack plays requests to them."""

import contextlib
import functools
import itertools
from collections.abc import AsyncIterator, Callable, Iterator, Mapping, Sequence
from typing import Literal, NamedTuple, Self, TypeAlias

import attrs
import trio

from ..errors import BadInput
from ..game.declared import longest_lookahead
from ..game.messages import (
    ENDLESS,
    AgentFault,
    Fault,
    GameName,
    MovePairs,
    Observer,
    Played,
    Role,
)
from ..game.seeds import derived_seed
from ..game.session import LARGEST_WINDOW, Session
from ..game.views import Seats, Views
from ..hosts.access import with_rivals
from ..hosts.config import HostConfig
from ..hosts.host import host_for, runs_as_task
from ..loading.spec import AgentSpec
from ..match.session import RefereeConfig, TrioSession, open_session
from ..match.shrinking import made_feasible
from ..model.exact import scaled_to_whole
from ..model.rules import Rules
from ..solvers.effort import Effort
from .witness import Item, as_request


class Rates(NamedTuple):
    """Typical seconds to start some seats, to send them a message, and for them to play a round."""

    start: float
    message: float
    round: float


_AS_TASK = Rates(1.5e-3, 40e-6, 5e-6)
_IN_BULK = Rates(0.02, 150e-6, 7e-6)
_IN_LOCK_STEP = Rates(0.08, 50e-6, 90e-6)
_SECONDS_PER_REQUEST_AHEAD = 10e-9  # In each round.
_GIVING_LEVELS = Rates(0, 0, 5e-6)  # The referee's extra work in the `rsp` game.


class SlowAgentMeter:
    """Charges extra effort when agents run much slower than their `Rates` assume.

    It goes by the agents' own clocks, which leave out any wait for a core. So neither a busy
    machine nor an ordinary agent changes how much work an effort buys.
    """

    _TOLERANCE = 2  # Agents may take this many times the typical time, and `grace` seconds more.

    def __init__(self, grace: float) -> None:
        self._grace, self._typical, self._measured = grace, 0.0, 0.0
        self.surcharge = 0.0

    def seconds_for(self, typical: float, measured: float) -> float:
        """The effort to count for some work, given how long the agents took over it."""
        self._typical += typical
        self._measured += measured
        excess = self._measured - self._TOLERANCE * self._typical - self._grace
        before, self.surcharge = self.surcharge, max(self.surcharge, excess)
        return typical + self.surcharge - before

    @property
    def slowdown(self) -> float:
        return max(self._measured / self._typical, 1) if self.surcharge else 1


@attrs.frozen(slots=False)
class Target:
    """The players' seats of a game, on a board, and how they are run."""

    game: GameName
    agents: Mapping[Role, AgentSpec]
    rules: Rules
    hosting: HostConfig
    views: Views = attrs.Factory(dict)
    uses_future: bool = False  # Whether its predictor names `truth`; see `asks_for_truth`.
    # Told True while agents are at work, and False when a long computation without them begins.
    on_activity: Callable[[bool], None] = lambda is_playing: None
    meter: SlowAgentMeter = attrs.Factory(lambda: SlowAgentMeter(1))
    in_bulk: bool = False  # Whether a Python agent's process is sent many rounds at once.

    @functools.cached_property
    def weights(self) -> list[int]:
        """The weights as the smallest whole numbers. Every cost in an attack is in these units."""
        return scaled_to_whole(self.rules.weights)[0]

    @property
    def first_level(self) -> int | None:
        """The level of the first request, if the adversary gives levels."""
        return self.rules.k if self.game == "rsp" else None

    @property
    def has_usual_views(self) -> bool:
        """Whether the players hear just what they would in a match that declares nothing."""
        return not self.views and "predictor" not in self.agents

    @property
    def lookahead(self) -> int:
        return longest_lookahead(self.views)

    @property
    def sees_ahead(self) -> bool:
        """Whether some seat hears of later requests. Those can't then depend on any answer."""
        return self.uses_future or self.lookahead > 0

    @functools.cached_property
    def horizon(self) -> int:
        """How many of the lightest server's moves cost as much as moving every server.

        A sound agent may wait about that many rounds before it moves a heavy server, so the
        lengths of runs are measured in this unit.
        """
        return -(-sum(self.weights) // self.weights[0])

    @functools.cached_property
    def rates(self) -> Rates:
        def of(spec: AgentSpec) -> Rates:
            if runs_as_task(spec, self.hosting):
                return _AS_TASK
            return _IN_BULK if self.in_bulk and spec.kind != "command" else _IN_LOCK_STEP

        parts = [*map(of, self.agents.values()), *[_GIVING_LEVELS] * (self.game == "rsp")]
        parts.append(Rates(0, 0, self.lookahead * _SECONDS_PER_REQUEST_AHEAD))
        return Rates(*map(sum, zip(*parts, strict=True)))

    def rounds_in(self, seconds: float) -> int:
        """How many rounds of play that much effort buys."""
        return int(seconds / self.rates.round / self.meter.slowdown)

    def with_points(self, points: int) -> Self:
        return attrs.evolve(self, rules=Rules(self.rules.weights, points))

    def part(self, role: Literal["spc", "rsp"]) -> Self:
        """One agent of a composed pair, in its own game."""
        kept: tuple[Role, ...] = ("predictor", role)
        agents = {each: self.agents[each] for each in kept if each in self.agents}
        views = {each: self.views[each] for each in kept if each in self.views}
        return attrs.evolve(self, game=role, agents=agents, views=views)

    def legal_requests(self, requests: list[Item]) -> list[Item]:
        """The requests, with feasible levels if the game has levels."""
        if self.game != "rsp":
            return requests
        return list(made_feasible(list(map(as_request, requests)), self.rules.k))

    def last_costs(self, session: Session) -> list[int]:
        """What the agents paid in each round of the session's last completed window."""
        return session.referee.score.window_costs(self.weights, of_pattern=self.game == "spc")

    async def begin_computing(self) -> None:
        """Call this before a long computation, so that the pause isn't taken for a hung agent."""
        self.on_activity(False)
        await trio.lowlevel.checkpoint()


class Forfeit(Exception):
    """A seat forfeited on these requests, played from the start with this seed."""

    def __init__(self, fault: Fault, requests: Sequence[Item], seed: str) -> None:
        self.fault, self.requests, self.seed = fault, list(requests), seed


# The level and the moves with which the seats met one request.
Reaction: TypeAlias = tuple[int | None, MovePairs]


@attrs.define
class Rounds:
    """What each of some rounds cost the agents, and how they answered."""

    costs: list[int] = attrs.Factory(list)
    reactions: list[Reaction] = attrs.Factory(list)
    predictions: list[float] = attrs.Factory(list)

    def __getitem__(self, rounds: slice) -> "Rounds":
        return Rounds(self.costs[rounds], self.reactions[rounds], self.predictions[rounds])


class AttackSession:
    """One match without an end, in which the attack is the adversary. Its work uses up `effort`."""

    match: TrioSession

    def __init__(self, target: Target, seed: str, effort: Effort) -> None:
        self._target, self._seed, self.effort = target, seed, effort
        hosting = with_rivals(target.hosting, target.agents.values())
        self.hosts = {
            role: host_for(spec, role, hosting, in_bulk=target.in_bulk)
            for role, spec in target.agents.items()
        }
        # As in a match, one sandboxed seat must not learn of later rounds from another's pauses.
        is_lock_step = hosting.isolation == "sandbox" and len(self.hosts) > 1
        self._window = 1 if is_lock_step else LARGEST_WINDOW
        self._latest = Rounds()
        self._seconds_counted, self._has_played = 0.0, False
        self.requests: list[Item] = []

    def begin(self, rules: Rules, seats: Seats) -> Observer:
        return self._note_rounds

    def count(self, typical_seconds: float) -> None:
        """Count the effort of the work that the agents have done since the last call."""
        total = sum(host.clock.startup + host.clock.thinking for host in self.hosts.values())
        measured, self._seconds_counted = total - self._seconds_counted, total
        self.effort.count(self._target.meter.seconds_for(typical_seconds, measured))
        self._target.on_activity(True)

    async def play(self, requests: Sequence[Item], then: Sequence[Item] = ()) -> Rounds:
        """Play these requests next. Raises `Forfeit`, or `BadInput` if an agent declines.

        `then` is the loop that would follow, which matters to a seat that sees ahead.
        """
        before, further = len(self.requests), list[Item]()
        self.requests += requests
        if self._target.sees_ahead:
            if self._has_played:  # What was said to follow then may not be what follows now.
                async with open_attack(self._target, self._seed, self.effort) as again:
                    return (await again.play(self.requests, then))[before:]
            # These keep the end of the match out of sight. They are heard of, but never played.
            further += itertools.islice(itertools.cycle(then), self._target.lookahead + len(then))
        rates, score = self._target.rates, self.match.referee.score
        waiting, self._latest, self._has_played = iter([*requests, *further]), Rounds(), True
        while (left := len(self.requests) - (played := score.rounds)) > 0:
            await self.match.play_window(min(left, self._window), waiting)
            self.count(rates.message + (score.rounds - played) * rates.round)
            self.check_for_a_forfeit(further)
        return self._latest[: len(requests)]

    def check_for_a_forfeit(self, further: Sequence[Item] = ()) -> None:
        if fault := self.match.fault:
            assert fault.seat != "adversary", fault.message
            if fault.seat == "predictor":  # That says nothing of the players.
                raise BadInput(f"the predictor forfeits in round {fault.round}: {fault.headline}")
            raise Forfeit(fault, [*self.requests, *further], self._seed)

    async def has_drawn(self) -> bool:
        """Whether any of the agents is known to have drawn a random number."""
        try:
            return any([await host.has_drawn() for host in self.hosts.values()])
        except AgentFault:
            return False  # The next session will show whatever is wrong with that agent.

    def _note_rounds(self, played: Played) -> None:
        self._latest.predictions += played.predictions
        each_level = played.levels or itertools.repeat(None)
        each_move = played.moves or itertools.repeat(())
        reactions = zip(each_level, each_move, strict=False)
        self._latest.reactions += itertools.islice(reactions, len(played.points))
        self._latest.costs += self._target.last_costs(self.match)


@contextlib.asynccontextmanager
async def open_attack(target: Target, seed: str, effort: Effort) -> AsyncIterator[AttackSession]:
    """Start new agents, with the random numbers that they would have in `play` with this seed."""
    session, rules = AttackSession(target, seed, effort), target.rules
    seeds = {role: derived_seed(seed, role) for role in target.agents}
    config = RefereeConfig(
        target.game, rules.weights, rules.points, ENDLESS, seeds, views=target.views
    )
    target.on_activity(True)
    async with open_session(config, session.hosts, [session]) as session.match:
        session.check_for_a_forfeit()
        session.count(target.rates.start)
        yield session


async def play_from_the_start(
    target: Target, seed: str, effort: Effort, requests: Sequence[Item], then: Sequence[Item] = ()
) -> Rounds:
    async with open_attack(target, seed, effort) as session:
        return await session.play(requests, then)


async def asks_for_truth(target: Target, seed: str) -> bool:
    """Whether the target has a predictor that names `truth`, which shows only once it starts."""
    if "predictor" not in target.agents:
        return False
    async with open_attack(target, seed, Effort()) as session:
        return "truth" in session.match.seats["predictor"].hears


def seeds_from(seed: str, purpose: str) -> Iterator[str]:
    """Seeds without end, which differ from those for any other purpose."""
    return (derived_seed(seed, f"{purpose} {number}") for number in itertools.count())
