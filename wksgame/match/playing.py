"""From a config to a result: `play`, and the steps that tournaments and audits share with it."""

import contextlib
import functools
import os
import warnings
from array import array
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Unpack

import attrs
import numpy as np
import trio
from numpy.typing import NDArray

from ..errors import BadInput
from ..game.clocks import Clock
from ..game.messages import ENDLESS, Observer, Played, Ready, Role
from ..game.seeds import derived_seed, is_guessable
from ..game.session import Spectator
from ..game.views import Seats, seats_of
from ..hosts.access import warn_of_exposed_rivals, with_rivals
from ..hosts.config import HostConfig, PathLike
from ..hosts.host import Host, host_for
from ..hosts.human.host import HumanHost, check_is_not_standard_input
from ..loading.sources import check_not_an_input
from ..model.rules import Rules
from ..progress import StageProgress
from ..solvers.offline import DEFAULT_EFFORT, Optimum, optimum
from ..traces.trace import Trace
from .config import MatchConfig, MatchOptions, TraceFile, build_config, given_the_trace
from .debugging import debugging, for_debugging
from .history import KEPT_ROUNDS, History, key_names
from .predictions import PredictionMeter
from .result import Result, SeatTime, scored_fields
from .session import RefereeConfig, open_session

_LONG_READ_BYTES = 16 << 20


class GuessableSeed(UserWarning):
    """A sandboxed agent could work out the match's seed from its own."""


def warn_if_guessable(seed: str, hosting: HostConfig) -> None:
    if hosting.isolation == "sandbox" and is_guessable(seed):
        warnings.warn(
            "a sandboxed agent can guess a short seed from its own seed, and so predict the other "
            "agents' random numbers; leave the seed out, or give 32 random hex digits",
            GuessableSeed,
            stacklevel=2,
        )


class RequestLog:
    """Keeps the requests for the optimum, in as few bytes as the number of points allows."""

    def begin(self, rules: Rules, seats: Seats) -> Observer:
        self._points = array(next(c for c in "BHIQ" if rules.points <= 256 ** array(c).itemsize))
        return lambda played: self._points.fromlist(played.points)

    @property
    def requests(self) -> NDArray[np.unsignedinteger]:
        return np.frombuffer(self._points, self._points.typecode)

    def optimum(self, config: MatchConfig, progress: StageProgress | None = None) -> Optimum:
        report = progress and functools.partial(progress, "optimum")
        return optimum(self.requests, config.weights, effort=DEFAULT_EFFORT, progress=report)


@attrs.define
class _RoundCounter:
    progress: StageProgress
    total: int
    done: int = 0

    def begin(self, rules: Rules, seats: Seats) -> Observer:
        return self._count

    def _count(self, played: Played) -> None:
        self.done += len(played.points)
        self.progress("rounds", self.done, self.total)


def trace_of(config: MatchConfig) -> Trace | None:
    return config.trace.read() if isinstance(config.trace, TraceFile) else config.trace


def referee_config_of(config: MatchConfig, trace: Trace | None) -> RefereeConfig:
    points, rounds = config.points, config.rounds
    if trace:
        if points and points < trace.points:
            found = f"{trace.name} has {trace.points:,} points"
            raise BadInput(f"{found}, more than the {points:,} given")
        trace.check_levels(len(config.weights))
        points, rounds = points or trace.points, min(rounds or ENDLESS, len(trace.requests))
    assert rounds is not None
    seeds = {role: derived_seed(config.seed, role) for role in config.agents}
    # If rounds came in batches, an agent could learn about later rounds by timing another's pauses.
    is_sandboxed = config.hosting.isolation == "sandbox"
    window = config.window or (1 if is_sandboxed else None)
    if config.has_human:
        window = 1  # Or one person would be asked about later rounds before another had answered.
    board = config.game, config.weights, points
    return RefereeConfig(*board, rounds, seeds, window, is_sandboxed, views=config.views)


def hosts_for(
    config: MatchConfig, trace: Trace | None, parent_arguments: Sequence[str] = ()
) -> dict[Role, Host]:
    """A host to run each agent. `parent_arguments` go on its parent process's command line."""
    hosting = with_rivals(config.hosting, config.agents.values())
    agents = given_the_trace(config.agents, trace) if trace else config.agents
    if isinstance(config.trace, TraceFile):
        hosting = attrs.evolve(hosting, hidden=(*hosting.hidden, Path(config.trace.path)))
    return {
        role: _human_host(config, role)
        if spec.kind == "human"
        else host_for(spec, role, hosting, parent_arguments)
        for role, spec in agents.items()
    }


def _human_host(config: MatchConfig, role: Role) -> HumanHost:
    ready = {each: Ready(adaptive=each == role == "adversary") for each in config.agents}
    own_view = {each: view for each, view in config.views.items() if each == role}
    seat = seats_of(config.game, ready, own_view)[role]
    return HumanHost(config.game, role, seat, Clock(config.hosting.time))


async def play_hosted(
    config: MatchConfig,
    trace: Trace | None,
    referee_config: RefereeConfig,
    hosts: Mapping[Role, Host],
    spectators: Sequence[Spectator] = (),
) -> Result:
    """Play the match on these hosts. The result has no optimum yet."""
    meter = PredictionMeter(referee_config.rounds) if "predictor" in hosts else None
    spectators = [*spectators, meter] if meter else spectators
    async with open_session(referee_config, hosts, spectators) as session:
        await session.play_to_the_end()
    return Result(
        **scored_fields(config.game, session.rules, session.referee.score),
        agents=config.labels,
        seed=config.seed,
        adaptive=session.adaptive,
        fault=session.fault,
        time={
            role: SeatTime(round(host.clock.startup, 6), round(host.clock.thinking, 6))
            for role, host in hosts.items()
        },
        statistics=session.statistics,
        trace=trace.summary() if trace else None,
        views=config.views,
        predictions=meter.result() if meter else None,
        logs={role: host.log for role, host in hosts.items() if host.log},
    )


async def play_async(
    *,
    opt: bool = True,
    record: PathLike | None = None,
    progress: StageProgress | None = None,
    debug: bool = False,
    **options: Unpack[MatchOptions],
) -> Result:
    """`play`, for use inside trio. Reading a trace and working out the optimum block the loop.

    Args:
        opt: As for `play`.
        record: As for `play`.
        progress: As for `play`.
        debug: As for `play`.
        options: As for `play`.

    Returns:
        The result. A forfeit is a result like any other.

    Raises:
        BadInput: The options make no match, an agent declines it, or it is past a limit.
    """
    return await play_config(build_config(**options), opt, record, progress, debug=debug)


async def play_config(
    config: MatchConfig,
    opt: bool,
    record: PathLike | None,
    progress: StageProgress | None,
    *,
    debug: bool = False,
) -> Result:
    if debug:
        config = for_debugging(config)
    if config.has_human and isinstance(config.trace, TraceFile):
        check_is_not_standard_input(config.trace.path)
    warn_if_guessable(config.seed, config.hosting)
    warn_of_exposed_rivals(list(config.agents.values()), config.hosting)
    if progress and isinstance(config.trace, TraceFile):
        progress("reading", 0, None)
    _warn_of_a_long_read(config)
    trace = trace_of(config)
    referee_config = referee_config_of(config, trace)
    log, history = RequestLog(), History()
    history.keys = key_names(trace.keys, min(referee_config.rounds, KEPT_ROUNDS)) if trace else []
    spectators: list[Spectator] = [history, log] if opt else [history]
    if progress:
        spectators.append(_RoundCounter(progress, referee_config.rounds))

    with contextlib.ExitStack() as stack:
        if record is not None:
            from .record import Recorder

            config = _with_record_hidden(config, Path(record))
            path = Path.cwd() / record if debug else record  # Debugging changes the working folder.
            recorder = Recorder(path, config.game, config.labels, config.views)
            spectators.append(stack.enter_context(contextlib.closing(recorder)))
        hosts = hosts_for(config, trace)
        with debugging(config, hosts) if debug else contextlib.nullcontext() as post_mortem:
            result = await play_hosted(config, trace, referee_config, hosts, spectators)
            if post_mortem and result.fault:
                post_mortem(result.fault)
        if opt and not result.fault:
            result = attrs.evolve(result, optimum=log.optimum(config, progress))
        if record is not None:
            recorder.finish(result, trace)
    return attrs.evolve(result, history=history)


def _warn_of_a_long_read(config: MatchConfig) -> None:
    source = config.trace
    if not isinstance(source, TraceFile) or not config.rounds or source.max_requests:
        return
    if os.path.isfile(source.path) and os.path.getsize(source.path) > _LONG_READ_BYTES:
        advice = "with --points as well as --rounds, only what is played is read"
        warnings.warn(f"reading all of {source.path} to count its keys; {advice}", stacklevel=1)


def _with_record_hidden(config: MatchConfig, record: Path) -> MatchConfig:
    """The config with the record hidden from sandboxed agents. Refuses to overwrite an input."""
    traces = [config.trace.path] if isinstance(config.trace, TraceFile) else []
    check_not_an_input(record, config.agents.values(), *traces)
    if config.hosting.isolation == "sandbox":
        with contextlib.suppress(OSError):  # The sandbox can hide only a file that exists.
            record.touch()
    hidden = (*config.hosting.hidden, record)
    return attrs.evolve(config, hosting=attrs.evolve(config.hosting, hidden=hidden))


def play(
    *,
    opt: bool = True,
    record: PathLike | None = None,
    progress: StageProgress | None = None,
    debug: bool = False,
    **options: Unpack[MatchOptions],
) -> Result:
    """Play one match. The seats that are given decide the game.

    An agent is a name from `wksgame list`, `file.py:Class`, `module:Class` or `cmd:COMMAND LINE`;
    a class; a folder, a JavaScript file or an executable; or a mapping that holds one of those
    under `agent`, beside its parameters. A mapping that holds any agent under `entry` can give it
    a `name` to show and `files` of its own. The name `human` gives a seat to a person, who is
    asked on standard error and answers on standard input.

    Args:
        weights: The servers' weights, as numbers or as text such as `1,10x3`. Required.
        adversary: The agent that sends the requests. Give this or `trace`.
        trace: A file, a `Trace`, or any sequence of keys.
        spc: The agent that answers each request with a level: how many servers may move.
        rsp: The agent that hears each request with its level, and moves the real servers.
        wks: The agent that solves the whole problem, in place of `spc` and `rsp`.
        predictor: An agent that tells the players when it expects each point again.
        views: Changes to what the seats hear, such as `{"wks": {"lookahead": 2}}`. A player takes
            `lookahead`, `rsp` also `delay`, and an adaptive adversary `delay` and `sees`.
        points: The number of points; by default the adversary's choice, or k + 1.
        rounds: By default 1,000, or a whole trace.
        seed: A number or text that repeats the match; by default 128 secret random bits.
        column: A trace file's column of keys, by name or by number from 1.
        level_column: A trace file's column of levels.
        prediction_column: A trace file's column of predictions, used unless `predictor` is given.
        format: A trace file's format, if it can't be detected.
        header: Whether a trace file has a header row.
        isolation: `auto`, `task`, `process` or `sandbox`.
        share: More paths that sandboxed agents may read.
        window: The rounds sent to an agent in one message; in the sandbox, by default 1. The
            result doesn't depend on it unless an agent cheats.
        move_time: Seconds for each move; by default 10, unless there is a bank.
        bank: Seconds for all of a seat's moves together.
        increment: Seconds added to the bank after each move.
        startup_time: Seconds to get ready; by default 20.
        memory: Megabytes for each agent's processes; by default 1,024.
        opt: Whether to work out the optimum, which most ratios need.
        record: A file to write the match to, for `replay`.
        progress: Called with the name of a stage, the work done in it, and its total or None.
        debug: Whether to run Python agents as tasks with no clocks, so that `breakpoint()` works,
            and to open the debugger at a crash or an illegal answer.

    Returns:
        The result. A forfeit is a result like any other.

    Raises:
        BadInput: The options make no match, or an agent declines it.
        LimitExceeded: The match is past a stated limit.
    """
    return trio.run(
        lambda: play_async(opt=opt, record=record, progress=progress, debug=debug, **options)
    )
