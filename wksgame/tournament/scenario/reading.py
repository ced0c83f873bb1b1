"""Reading a scenario, and reporting its mistakes by file and key."""

import contextlib
import numbers
import os
import tomllib
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from importlib import resources
from pathlib import Path
from typing import Literal, TypeAlias, cast, get_args

import attrs
import numpy as np

from ...attacks.attacking import attack_effort
from ...errors import BadInput, unknown
from ...game.clocks import check_seconds
from ...game.messages import SEATS, GameName, Role
from ...game.seeds import match_seed
from ...hosts.choosing import runs_as_task
from ...hosts.config import HostConfig, HostOptions, ResourceHints, host_config_from
from ...loading.entries import UnloadableAgent, parse_entries
from ...loading.parameters import with_plain_numbers
from ...loading.spec import AgentSpec
from ...match.config import TraceFile, check_window, points_parameter, trace_file
from ...model.exact import Exact
from ...model.rules import WeightsLike, parse_weights, positive_integer, rules_of
from ...text import short_repr
from ...traces.decoding import read_text

VERSION = 1
DEFAULT_REPEATS = 10
LIST_OF: dict[Role, str] = {"adversary": "adversaries", "spc": "spc", "rsp": "rsp", "wks": "wks"}

ScenarioLike: TypeAlias = str | os.PathLike[str] | Mapping[str, object]
RankBy: TypeAlias = Literal["ratio", "cost", "misses"]
RANKINGS: tuple[RankBy, ...] = get_args(RankBy)

_LONGEST = 1 << 20
_KEYS = (
    *("version", "seed", "rounds", "repeats", "weights", "games", "opt", "attack", "stop"),
    *("points", "window", "rank_by"),
    *("isolation", "memory", "share", "time", *LIST_OF.values()),
)
_HINTS = ResourceHints(
    memory="the scenario's key memory sets the cap",
    files="enter it as a folder, or give it files of its own, or all agents some under share",
)
_CLOCK_OPTIONS = {
    "move": "move_time",
    "bank": "bank",
    "increment": "increment",
    "startup": "startup_time",
}


@attrs.frozen
class AttackSettings:
    """For the attack on each contestant. Without `points`, there is one more than the servers."""

    points: int | None
    effort: float


@attrs.frozen(kw_only=True)
class Scenario:
    name: str
    folder: Path  # Where its paths start.
    seed: str | None
    rounds: int | None
    repeats: int
    points: int | None
    window: int | None
    rank_by: RankBy
    weights: list[tuple[Exact, ...]]
    agents: dict[Role, list[AgentSpec]]
    traces: dict[str, TraceFile]  # By the adversary's label.
    games: list[GameName]
    opt: bool | None  # None works it out only where it is Belady's rule, at equal weights.
    hosting: HostConfig
    budget: float | None
    attack: AttackSettings | None
    stop_margin: float | None  # None plays all the repeats.
    unloadable: list[tuple[Role, UnloadableAgent]]  # These are not among the agents.

    def needs_optimum(self, weights: Sequence[Exact]) -> bool:
        return weights[0] == weights[-1] if self.opt is None else self.opt


@contextlib.contextmanager
def error_context(*places: str) -> Iterator[None]:
    """Say where in the scenario a mistake lies."""
    try:
        yield
    except BadInput as error:
        raise type(error)(": ".join([*places, str(error)])) from None


def shipped_scenarios() -> dict[str, Path]:
    folder = Path(str(resources.files("wksgame_scenarios")))
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def load_scenario(given: ScenarioLike | Scenario) -> Scenario:
    if isinstance(given, Scenario):
        return given
    if isinstance(given, Mapping):
        with error_context("scenario"):
            return _structure(given, "scenario", Path.cwd(), ())
    name, path = os.fspath(given), Path(given)
    if not os.path.isfile(path) and not path.suffix and len(path.parts) <= 1:
        if name not in (shipped := shipped_scenarios()):
            raise unknown("scenario", name, shipped)
        path = shipped[name]
    text = read_text(path, _LONGEST)
    with error_context(name):
        try:
            # Decimals stay text until they are parsed, so that a weight keeps all its digits.
            table = tomllib.loads(text, parse_float=_Decimal)
        except (ValueError, RecursionError) as error:
            raise BadInput(f"not valid TOML: {error}") from None
        return _structure(
            table, name, Path(os.path.abspath(path)).parent, (Path(os.path.abspath(path)),)
        )


class _Decimal(float):
    digits: str

    def __init__(self, digits: str) -> None:
        self.digits = digits


def _plain(value: object) -> object:
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return float(value) if isinstance(value, _Decimal) else with_plain_numbers(value)


def _structure(
    source: Mapping[str, object], name: str, folder: Path, hidden: tuple[Path, ...]
) -> Scenario:
    table = {key: _plain(value) for key, value in source.items()}
    if (version := table.get("version", VERSION)) != VERSION:
        raise BadInput(
            f"version must be {VERSION}, not {short_repr(version)}; a later one needs an upgrade"
        )
    _check_keys(table, _KEYS)
    with error_context("time"):
        time = table.get("time", {})
        if not isinstance(time, Mapping):
            raise BadInput("expected a table, as in [time] followed by move = 1.0")
        if misplaced := [key for key in time if key in _KEYS]:
            raise BadInput(f"{misplaced[0]} belongs above [time], not below it")
        _check_keys(time, (*_CLOCK_OPTIONS, "budget"))
        for key, seconds in time.items():
            check_seconds(key, seconds, zero=key == "increment")
    with error_context("share"):
        shared = [str(path) for path in _as_list(table.get("share", []))]
    clocks = {option: time[key] for key, option in _CLOCK_OPTIONS.items() if key in time}
    hosting = host_config_from(cast(HostOptions, {**table, **clocks, "share": shared}), folder)

    listed = {role: _entries(table.get(key, []), folder, hosting) for role, key in LIST_OF.items()}
    agents = {r: [e for e in each if isinstance(e, AgentSpec)] for r, each in listed.items()}
    traces = {}
    with error_context("adversaries"):
        if not listed["adversary"]:
            raise BadInput('list at least one, as in ["random"]')
        for adversary in agents["adversary"]:
            points_parameter(adversary)
            if trace := trace_file(adversary, folder):
                if trace.path == "-":
                    raise BadInput("a tournament's trace must be a file, not standard input")
                traces[adversary.label] = trace
    hidden += tuple(Path(os.path.abspath(trace.path)) for trace in traces.values())
    if (rank_by := table.get("rank_by", "ratio")) not in RANKINGS:
        raise unknown("rank_by", str(rank_by), RANKINGS)
    with error_context("games"):
        games = _games(table.get("games"), [role for role in listed if listed[role]])
        if rank_by == "misses" and "spc" in games:
            games.remove("spc")
            if "games" in table or not games:
                raise BadInput("the spc game has no servers, and so no misses to rank by")
    opt = table.get("opt", True if rank_by == "ratio" else None)
    is_needed = rank_by == "ratio" and games != ["rsp"]
    if not isinstance(opt, bool | None) or (is_needed and not opt):
        raise BadInput(
            'opt must be true, unless games = ["rsp"] or rank_by is cost or misses: ratios need it'
        )
    counts = {
        key: positive_integer(key, table[key]) if key in table else None
        for key in ("rounds", "points", "window")
    }
    rules_of([1], counts["points"])
    for adversary in agents["adversary"]:
        if adversary.label in traces and (points_parameter(adversary) or counts["points"]):
            traces[adversary.label] = attrs.evolve(traces[adversary.label], most=counts["rounds"])
    check_window(counts["window"])
    return Scenario(
        name=name,
        folder=folder,
        stop_margin=_stop_margin(table.get("stop", False)),
        seed=match_seed(table["seed"]) if "seed" in table else None,
        rounds=counts["rounds"],
        points=counts["points"],
        window=counts["window"],
        rank_by=rank_by,
        repeats=positive_integer("repeats", table.get("repeats", DEFAULT_REPEATS)),
        weights=_weights(source.get("weights")),
        agents=agents,
        traces=traces,
        games=games,
        opt=opt,
        hosting=attrs.evolve(hosting, hidden=hidden, hints=_HINTS, tracks_reads=True),
        budget=time.get("budget"),
        attack=_attack(table.get("attack", False)),
        unloadable=[
            (role, e)
            for role, each in listed.items()
            for e in each
            if isinstance(e, UnloadableAgent)
        ],
    )


def _attack(given: object) -> AttackSettings | None:
    if given is False:
        return None
    with error_context("attack"):
        table = {} if given is True else given
        if not isinstance(table, Mapping):
            raise BadInput("expected true, or a table such as { points = 4, effort = 10 }")
        _check_keys(table, ("points", "effort"))
        points = rules_of([1], table["points"]).points if "points" in table else None
        return AttackSettings(points, attack_effort(table.get("effort")))


def _stop_margin(given: object) -> float | None:
    if isinstance(given, bool):
        return 0.0 if given else None
    with error_context("stop"):
        if not isinstance(given, Mapping):
            raise BadInput("expected true, or a table such as { margin = 0.02 }")
        _check_keys(given, ("margin",))
        margin = given.get("margin", 0)
        if (
            isinstance(margin, bool)
            or not isinstance(margin, int | float)
            or not 0 <= margin < 1e150
        ):
            raise BadInput(
                f"margin must be a difference of scores, from 0, not {short_repr(margin)}"
            )
        return float(margin)


def _check_keys(table: Mapping[str, object], known: tuple[str, ...]) -> None:
    for key in table:
        if key not in known:
            raise unknown("key", str(key), known)


def _as_list(value: object) -> list[object]:
    return list(value) if isinstance(value, list | tuple | np.ndarray) else [value]


def _without_repeats(items: Sequence[Hashable]) -> None:
    seen = set()
    for item in items:
        if item in seen:
            raise BadInput(f"{short_repr(item)} is listed twice")
        seen.add(item)


def _entries(given: object, folder: Path, hosting: HostConfig) -> list[AgentSpec | UnloadableAgent]:
    entries, labels = parse_entries(_as_list(given), folder), set()
    for at, spec in enumerate(entries):
        if isinstance(spec, AgentSpec):
            try:
                runs_as_task(spec, hosting)
            except BadInput as error:
                entries[at] = UnloadableAgent(spec.label, str(error), spec.from_glob)
            if spec.label in labels:
                entries[at] = UnloadableAgent(
                    spec.label, f"{short_repr(spec.label)} is listed twice"
                )
            labels.add(spec.label)
    return entries


def _weights(given: object) -> list[tuple[Exact, ...]]:
    lists = _as_list([] if given is None or (isinstance(given, str) and not given) else given)
    if not lists:
        raise BadInput("weights: give at least one list, as in [[1, 10], [1, 10, 100]]")
    if all(isinstance(entry, numbers.Real) for entry in lists):
        lists = [lists]
    parsed = [parse_weights(_with_all_digits(entry)) for entry in lists]
    with error_context("weights"):
        _without_repeats(parsed)
    return parsed


def _with_all_digits(weights: object) -> WeightsLike:
    if isinstance(weights, list):
        return [w.digits if isinstance(w, _Decimal) else w for w in weights]
    return cast(WeightsLike, weights)  # Whatever it is, `parse_weights` checks it.


def _games(given: object, filled: Collection[Role]) -> list[GameName]:
    fillable = [game for game, roles in SEATS.items() if all(role in filled for role in roles)]
    games = []
    for game in fillable if given is None else _as_list(given):
        if not isinstance(game, str) or game not in SEATS:
            raise unknown("game", str(game), SEATS)
        if game not in fillable:
            raise BadInput(f"{game} needs agents under {' and '.join(SEATS[game][1:])}")
        games.append(game)
    if not games:
        raise BadInput("there is nothing to play; list agents under spc, rsp or wks")
    _without_repeats(games)
    return games
