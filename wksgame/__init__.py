"""An asynchronous harness for the weighted k-server game.

The names in `__all__` are the public API; the packages below are private. A name is imported when
first used, so an agent's process or `--help` pays only for what it needs.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .api import pettingzoo_env as pettingzoo_env
    from .api import run_tournament as run_tournament
    from .api import view as view
    from .attacks.attacking import attack as attack
    from .attacks.result import Attack as Attack
    from .audit.leaks import audit_match as audit_match
    from .check.conformance import check_agent as check_agent
    from .errors import BadInput as BadInput
    from .errors import IllegalAnswer as IllegalAnswer
    from .errors import InfeasiblePattern as InfeasiblePattern
    from .errors import LimitExceeded as LimitExceeded
    from .game.stepping import Game as Game
    from .game.views import Seen as Seen
    from .loading.classes import load_agent as load_agent
    from .match.playing import play as play
    from .match.playing import play_async as play_async
    from .match.record import replay as replay
    from .match.result import Result as Result
    from .model import bounds as bounds
    from .model.dice import Dice as Dice
    from .model.labels import FeasibleLabels as FeasibleLabels
    from .model.rules import Moves as Moves
    from .model.rules import Request as Request
    from .model.rules import Rules as Rules
    from .solvers.games.solving import Solution as Solution
    from .solvers.games.solving import solve as solve
    from .solvers.offline import Optimum as Optimum
    from .solvers.offline import optimum as optimum
    from .solvers.offline import pattern_optimum as pattern_optimum
    from .traces.reading import read_trace as read_trace
    from .traces.trace import Trace as Trace

_HOMES = {
    "Attack": "attacks.result",
    "BadInput": "errors",
    "Dice": "model.dice",
    "FeasibleLabels": "model.labels",
    "Game": "game.stepping",
    "IllegalAnswer": "errors",
    "InfeasiblePattern": "errors",
    "LimitExceeded": "errors",
    "Moves": "model.rules",
    "Optimum": "solvers.offline",
    "Request": "model.rules",
    "Result": "match.result",
    "Rules": "model.rules",
    "Seen": "game.views",
    "Solution": "solvers.games.solving",
    "Trace": "traces.trace",
    "attack": "attacks.attacking",
    "audit_match": "audit.leaks",
    "bounds": "model.bounds",
    "check_agent": "check.conformance",
    "load_agent": "loading.classes",
    "optimum": "solvers.offline",
    "pattern_optimum": "solvers.offline",
    "pettingzoo_env": "api",
    "play": "match.playing",
    "play_async": "match.playing",
    "read_trace": "traces.reading",
    "replay": "match.record",
    "run_tournament": "api",
    "solve": "solvers.games.solving",
    "view": "api",
}

if not TYPE_CHECKING:
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'wksgame' has no attribute {name!r}")
        home = importlib.import_module(f".{_HOMES[name]}", __name__)
        globals()[name] = home if name == "bounds" else getattr(home, name)
        return globals()[name]

    def __dir__() -> list[str]:
        return __all__
