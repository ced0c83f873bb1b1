"""A match as the user asks for it, checked and resolved before any agent runs."""

import os
from collections.abc import Hashable, Iterable, Mapping
from pathlib import Path
from typing import Any, Unpack

import attrs

from ..errors import BadInput, unknown
from ..game.clocks import DEFAULT_STARTUP_SECONDS
from ..game.declared import ViewsLike, parse_views, view_texts
from ..game.messages import ROLES, GameName, Role
from ..game.seeds import match_seed
from ..game.views import SEATS, Views
from ..hosts.config import DEFAULT_MEMORY_MB, HostConfig, HostOptions, PathLike, host_config_from
from ..loading.catalogue import plays_trace
from ..loading.command_lines import join_posix
from ..loading.spec import AgentLike, AgentSpec, parse_seat
from ..model.exact import Exact
from ..model.rules import WeightsLike, parse_weights, positive_integer, weights_text
from ..text import short_repr
from ..traces.trace import Trace, trace_of_keys

DEFAULT_ROUNDS = 1_000
MAX_WINDOW = 1 << 20
TRACE_OPTIONS = ("column", "level_column", "prediction_column", "format", "header")

_TRACE_ADVERSARY = "trace"  # The adversary that `--trace FILE` stands for.
_TRACE_PREDICTOR = "column"


class MatchOptions(HostOptions, total=False):
    """The options of `wksgame play`, as keyword arguments. None stands for the default."""

    adversary: AgentLike | None
    trace: PathLike | Trace | Iterable[Hashable] | None
    column: str | int | None
    level_column: str | int | None
    prediction_column: str | int | None
    format: str | None
    header: bool | None
    predictor: AgentLike | None
    views: ViewsLike | None
    spc: AgentLike | None
    rsp: AgentLike | None
    wks: AgentLike | None
    weights: WeightsLike
    points: int | None
    rounds: int | None
    seed: int | str | None
    window: int | None


@attrs.frozen
class TraceFile:
    """A trace that has yet to be read, with the options of `read_trace`."""

    path: str
    options: Mapping[str, Any]
    # The most requests to read. Set only if the points are given, as counting them needs all keys.
    max_requests: int | None = None

    def read(self, *, quiet: bool = False) -> Trace:
        """`quiet` leaves out the warning of a misreading, for a file that was read before."""
        from ..traces.reading import read_trace_prefix

        return read_trace_prefix(self.path, self.max_requests, quiet=quiet, **self.options)


@attrs.frozen(kw_only=True)
class MatchConfig:
    """All that decides a match. The same config plays the same game."""

    game: GameName
    agents: Mapping[Role, AgentSpec]
    weights: tuple[Exact, ...]
    seed: str
    points: int | None = None
    rounds: int | None = None  # None plays a trace to its end.
    trace: Trace | TraceFile | None = None
    window: int | None = None  # The rounds in one message to an agent. None lets the match choose.
    views: Views = attrs.Factory(dict)
    hosting: HostConfig = attrs.Factory(HostConfig)

    @property
    def labels(self) -> dict[Role, str]:
        return {role: spec.label for role, spec in self.agents.items()}

    @property
    def has_human(self) -> bool:
        return any(spec.kind == "human" for spec in self.agents.values())

    def arguments(self) -> list[str]:
        """The options of `wksgame play` that repeat this match."""
        options: dict[str, object] = {role: spec.text() for role, spec in self.agents.items()}
        switches = []
        if isinstance(self.trace, TraceFile):
            del options["adversary"]
            options = {"trace": self.trace.path, **self.trace.options, **options}
            if (header := options.pop("header", None)) is not None:
                switches.append("--header" if header else "--no-header")
        hosting, time = self.hosting, self.hosting.time
        options |= {
            "weights": weights_text(self.weights),
            "points": self.points,
            "rounds": self.rounds,
            "seed": self.seed,
            "window": self.window,
            "isolation": _unless_default(hosting.isolation, "auto"),
            "move-time": time.move,
            "bank": time.bank,
            "increment": time.increment or None,
            "startup-time": _unless_default(time.startup, DEFAULT_STARTUP_SECONDS),
            "memory": _unless_default(hosting.memory_mb, DEFAULT_MEMORY_MB),
        }
        pairs = [*options.items(), *(("share", path) for path in hosting.shared)]
        pairs += [("view", text) for text in view_texts(self.views)]
        given = [(_flag(name), str(value)) for name, value in pairs if value is not None]
        return [word for pair in given for word in pair] + switches

    def command(self, verb: str = "play", *more: str) -> str:
        """The shell command that repeats this match, or a shell comment on why none can."""
        if reasons := [spec.why_no_text for spec in self.agents.values() if spec.why_no_text]:
            return " ".join(["# No command can play this:", *reasons[0].split()])
        return join_posix(["wksgame", verb, *self.arguments(), *more])


def _flag(option: str) -> str:
    return f"--{option.replace('_', '-')}"


def _unless_default(value: object, default: object) -> object:
    return None if value == default else value


def build_config(**options: Unpack[MatchOptions]) -> MatchConfig:
    """Check the options of `play`, and find the agents. Raises `BadInput` for any mistake."""
    given: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
    for name in options.keys() - MatchOptions.__annotations__.keys():
        raise unknown("option", name, MatchOptions.__annotations__)
    if "weights" not in given:
        raise BadInput("give the servers' weights, as in --weights 1,10,100")
    weights = parse_weights(given["weights"])
    if ("adversary" in given) == ("trace" in given):
        raise BadInput("give one source of requests: --adversary or --trace")
    roles = tuple(role for role in ROLES if role in given or role == "adversary")
    game = game_of(roles)
    if game is None:
        choices = "--spc and --rsp, or one of --spc, --rsp, --wks"
        raise BadInput(f"these seats make no game: give {choices}")
    points, rounds, window = (
        positive_integer(name, given[name]) if name in given else None
        for name in ("points", "rounds", "window")
    )
    check_window(window)

    agents = {role: parse_seat(given.get(role, _TRACE_ADVERSARY), role) for role in roles}
    trace_options = {name: given[name] for name in TRACE_OPTIONS if name in given}
    source = given.get("trace")
    trace: Trace | TraceFile | None
    if source is None or isinstance(source, str | os.PathLike):
        trace = trace_file(agents["adversary"], Path(), source, trace_options)
    elif trace_options:
        raise BadInput(f"{next(iter(trace_options))} goes with a trace file")
    else:
        trace = source if isinstance(source, Trace) else trace_of_keys(source)
    agents = with_default_predictor(agents, trace)

    wanted = points_parameter(agents["adversary"])
    if wanted and points not in (None, wanted):
        raise BadInput(f"the adversary has points={wanted}, and --points is {points}")
    if isinstance(trace, TraceFile) and (wanted or points):
        trace = attrs.evolve(trace, max_requests=rounds)
    return MatchConfig(
        game=game,
        agents=agents,
        weights=weights,
        seed=match_seed(given.get("seed")),
        points=wanted or points,
        rounds=rounds or (None if trace else DEFAULT_ROUNDS),
        trace=trace,
        window=window,
        views=parse_views(given.get("views"), game),
        hosting=host_config_from(options),
    )


def _default_predictor(trace: Trace | TraceFile | None) -> AgentSpec | None:
    """The predictor that reads out this trace's predictions, or None if it brings none."""
    if isinstance(trace, TraceFile):
        has_predictions = trace.options.get("prediction_column") is not None
    else:
        has_predictions = bool(trace and trace.predictions)
    return parse_seat(_TRACE_PREDICTOR, "predictor") if has_predictions else None


def with_default_predictor(
    agents: Mapping[Role, AgentSpec], trace: Trace | TraceFile | None
) -> dict[Role, AgentSpec]:
    """The agents in the order of their turns, with the trace's predictor unless they have one."""
    seated = {"predictor": _default_predictor(trace), **agents}
    return {role: spec for role in ROLES if (spec := seated.get(role))}


def given_the_trace(agents: Mapping[Role, AgentSpec], trace: Trace) -> dict[Role, AgentSpec]:
    """The agents, with the trace as a parameter of those that read it out."""
    # The adversary's own parameters only said how to read the file.
    given = {**agents, "adversary": attrs.evolve(agents["adversary"], params={"trace": trace})}
    if (predictor := agents.get("predictor")) and plays_trace(predictor):
        given["predictor"] = attrs.evolve(predictor, params={**predictor.params, "trace": trace})
    return given


def game_of(roles: Iterable[Role]) -> GameName | None:
    """The game that has these players, if any has."""
    players = {*roles} - {"adversary", "predictor"}
    return next((game for game, seats in SEATS.items() if {*seats[1:]} == players), None)


def check_window(window: int | None) -> None:
    if (window or 0) > MAX_WINDOW:
        raise BadInput(f"window: the limit is {MAX_WINDOW:,}")


def points_parameter(adversary: AgentSpec) -> int | None:
    """The number of points that the adversary was given as a parameter, as in `zipf,points=9`."""
    wanted = adversary.params.get("points")
    return None if wanted is None else positive_integer("points", wanted)


def trace_file(
    adversary: AgentSpec,
    folder: Path,
    path: PathLike | None = None,
    options: Mapping[str, object] | None = None,
) -> TraceFile | None:
    """The trace file, given as `--trace FILE` or as the adversary `trace,file=FILE`, or None."""
    settings = dict(options or {})
    if not plays_trace(adversary):
        if settings:
            raise BadInput(f"{_flag(next(iter(settings)))} goes with --trace")
        return None
    known = ("file", "points", *TRACE_OPTIONS)
    for name, value in adversary.params.items():
        if (option := name.replace("-", "_")) not in known:
            raise BadInput(f"{adversary.label}: {unknown('parameter', name, known)}")
        settings[option] = value
    settings.pop("points", None)
    if (file := settings.pop("file", path)) is None:
        raise BadInput("the adversary trace needs a file: use --trace FILE, or trace,file=FILE")
    if not isinstance(settings.get("header", False), bool):
        raise BadInput(f"header must be true or false, not {short_repr(settings['header'])}")
    return TraceFile(str(file) if file == "-" else str(folder / str(file)), settings)
