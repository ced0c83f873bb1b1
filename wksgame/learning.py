"""The game as a PettingZoo environment, judged by the same referee as in `play`."""

import contextlib
import itertools
import math
from collections.abc import Mapping
from typing import Any, TypeAlias, cast

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray
from pettingzoo import AECEnv

from .errors import BadInput, IllegalAnswer, LimitExceeded
from .game.answers import AdversaryDone
from .game.declared import ViewsLike, parse_views
from .game.messages import GameName, Load, Ready, Role, Start
from .game.seeds import derived_seed, match_seed
from .game.stepping import Game, window_of
from .game.views import SEATS, Argument, Fact, FactValue, Seat, Window, seats_of
from .hosts.python_agent import PythonAgent
from .loading.spec import AgentSpec
from .match.config import points_parameter
from .model.bound import Bound
from .model.exact import Exact, quotient
from .model.labels import FeasibleLabels
from .model.rules import Moves, Request, Rules, WeightsLike, parse_weights, rules_of
from .solvers.offline import DEFAULT_EFFORT, optimum
from .text import short_repr

MAX_ACTIONS = 1 << 20

Observation: TypeAlias = dict[str, NDArray[np.integer | np.floating]]


class _LearnerSeat:
    """Turns one learner's views into observations, and its actions into answers.

    It holds only what that seat may know: the seat's views and its own earlier answers.
    """

    def __init__(self, role: Role, seat: Seat, rules: Rules) -> None:
        self._decides, self._k = seat.decides, rules.k
        self._labels = FeasibleLabels(rules.k)
        self._servers: list[int | None] = [None] * rules.k
        self._point = 0
        # How many values each of a fact's numbers can take. If None is one, it is the last.
        sizes: dict[Fact, list[int]] = {
            "point": [rules.points],
            "level": [rules.k + 1 + (role == "adversary" or seat.delay > 0)],
            "ahead": [rules.points + 1] * seat.lookahead,
            "servers": [rules.points + 1] * rules.k,
        }
        self._heard: dict[Fact, FactValue] = {"point": 0, "servers": tuple(self._servers)}
        self._heard |= {"level": None if role == "adversary" or seat.delay else 0, "ahead": ()}
        # The requests ahead come last, so that a declared view leaves the other numbers in place.
        known = [fact for fact in seat.hears if fact in sizes] + ["servers"] * self._moves
        self._shown = sorted(known, key=lambda fact: fact == "ahead")
        self._hears_predictions = "prediction" in seat.hears
        self._sizes = [size for fact in self._shown for size in sizes[fact]] or [1]
        # An action holds a point, one of k + 1 levels, or both; or else one of k servers or none.
        self.actions = math.prod(
            rules.points if f == "point" else rules.k + 1 for f in seat.decides
        )
        if self.actions > MAX_ACTIONS:
            raise LimitExceeded(f"an environment has a limit of {MAX_ACTIONS:,} actions")

    def receive(self, window: Window) -> None:
        self._heard |= {fact: value for fact, [value] in window.facts.items()}
        self._point = cast(int, self._heard["point"])

    def observation(self) -> Observation:
        known = self._heard | {"servers": tuple(self._servers)} if self._moves else self._heard
        values = (known[fact] for fact in self._shown)
        flat = [each for value in values for each in (value if type(value) is tuple else [value])]
        pairs = itertools.zip_longest(flat, self._sizes)  # Near the end, fewer requests are ahead.
        numbers = [size - 1 if number is None else number for number, size in pairs]
        mask = np.ones(self.actions, np.int8)
        if "level" in self._decides:
            mask[:] = [self._labels.allows(*self._request(a)) for a in range(self.actions)]
        elif self._moves:
            mask[self._k] = self._point in self._servers
        observation: Observation = {"observation": np.array(numbers, np.int64), "action_mask": mask}
        if self._hears_predictions:
            observation["prediction"] = np.array([self._heard.get("prediction", 0)], np.float64)
        return observation

    def space(self) -> spaces.Dict:
        parts: dict[str, spaces.Space[Any]] = {
            "observation": spaces.MultiDiscrete(self._sizes),
            "action_mask": spaces.Box(0, 1, (self.actions,), np.int8),
        }
        if self._hears_predictions:
            parts["prediction"] = spaces.Box(-np.inf, np.inf, (1,), np.float64)
        return spaces.Dict(parts)

    @property
    def _moves(self) -> bool:
        return "servers" in self._decides

    def _request(self, action: int) -> tuple[int, int]:
        """The point and the level, for a seat that decides the level."""
        return divmod(action, self._k + 1) if "point" in self._decides else (self._point, action)

    def answer_for(self, action: int) -> int | Request | Moves:
        if self._moves:
            return {action: self._point} if action < self._k else {}  # Action k moves no server.
        return Request(*self._request(action)) if len(self._decides) > 1 else action

    def note_accepted(self, action: int) -> None:
        if "level" in self._decides:
            self._labels.push(*self._request(action))
        elif self._moves and action < self._k:
            self._servers[action] = self._point


class Environment(AECEnv):  # type: ignore[misc]
    """The learners play every seat that is not `filled`. `game` is the current episode's `Game`.

    A pickle or a copy leaves out the running agents, since a generator such as an adversary's
    `requests` can't be copied. They are rebuilt by playing the episode again from its seed.
    """

    metadata = {"name": "wksgame_v1", "render_modes": [], "is_parallelizable": False}  # noqa: RUF012
    render_mode = None

    def __init__(
        self,
        game: GameName,
        weights: WeightsLike,
        points: int | None,
        rounds: int,
        filled: Mapping[Role, AgentSpec],
        *,
        adaptive: bool,
        views: ViewsLike | None,
    ) -> None:
        super().__init__()
        self.game = Game(game, weights := parse_weights(weights), points, rounds=rounds)
        self._game_name, self._rounds, self._adaptive = game, rounds, adaptive
        self._specs, self._views = dict(filled), parse_views(views, game)
        self._load_agents()
        for role, agent in self._filled.items():
            if role not in (*SEATS[game], "predictor"):
                raise BadInput(f"the {game} game has no {role} seat")
            if agent.is_async:
                raise BadInput(f"{filled[role].label} is async, so an environment can't run it")
        if adversary := self._filled.get("adversary"):
            points = points_parameter(filled["adversary"]) or points
            points = adversary.universe(Load(weights, points)) or points
        self._rules = rules_of(weights, points)
        self.possible_agents: list[Role] = [role for role in SEATS[game] if role not in filled]
        if not self.possible_agents:
            raise BadInput("every seat is filled; leave one for the learner, or use play")
        seats = self._new_seats()
        self.action_spaces = {role: spaces.Discrete(seat.actions) for role, seat in seats.items()}
        self.observation_spaces = {role: seat.space() for role, seat in seats.items()}
        # The first reset draws the seed, so that copies of a new environment play other episodes.
        self._seed: str | None = None
        self._actions: list[int | None] = []  # Those of the current episode.

    def _load_agents(self) -> None:
        self._filled = {role: PythonAgent(spec, role) for role, spec in self._specs.items()}

    def _position(self) -> tuple[str, Role | None, Argument]:
        return self.game.digest, self.game.turn, self.game.view

    def __getstate__(self) -> tuple[dict[str, object], object]:
        rebuilt = ("game", "_filled", "_seats")
        kept = {name: value for name, value in vars(self).items() if name not in rebuilt}
        return kept, self._position()

    def __setstate__(self, state: tuple[dict[str, object], object]) -> None:
        kept, position = state
        self.__dict__.update(kept)
        self._load_agents()
        if self._seed is None:
            self.game = Game(
                self._game_name, self._rules.weights, self._rules.points, rounds=self._rounds
            )
            return
        actions = self._actions
        self._start_episode(self._seed)
        with contextlib.suppress(IllegalAnswer):  # Then the position differs too.
            for action in actions:
                self.step(action)
        if self._position() != position:
            raise BadInput(
                "this episode can't be copied, because a filled seat played differently from the "
                "same seed; an agent must draw only from its rng"
            )

    def _new_seats(self) -> dict[Role, _LearnerSeat]:
        ready = dict.fromkeys(self._filled, Ready())
        is_adaptive = self._adaptive and "adversary" not in self._filled
        own_views = {role: view for role, view in self._views.items() if role not in self._filled}
        seats = seats_of(self._game_name, {**ready, "adversary": Ready(is_adaptive)}, own_views)
        return {role: _LearnerSeat(role, seats[role], self._rules) for role in self.possible_agents}

    def observation_space(self, agent: Role) -> spaces.Dict:
        return self.observation_spaces[agent]

    def action_space(self, agent: Role) -> "spaces.Discrete[np.int64]":
        return self.action_spaces[agent]

    def observe(self, agent: Role) -> Observation:
        return self._seats[agent].observation()

    def reset(self, seed: int | None = None, options: Mapping[str, object] | None = None) -> None:
        if seed is None and self._seed is not None:
            self._start_episode(derived_seed(self._seed, "next"))
        else:
            self._start_episode(match_seed(seed))

    def _start_episode(self, seed: str) -> None:
        self._seed, self._actions = seed, []
        ready: dict[Role, Ready] = {"adversary": Ready(self._adaptive)}
        for role, agent in self._filled.items():
            ready[role] = agent.start(Start(self._rules, derived_seed(seed, role)))
        seats_of(self._game_name, ready, self._views)  # Raises if a filled seat declines its view.
        predictor = ready.get("predictor")
        self.game = Game(
            self._game_name,
            self._rules.weights,
            self._rules.points,
            rounds=self._rounds,
            adaptive=ready["adversary"].adaptive,
            views=self._views,
            predictor="truth" if predictor and predictor.truth else bool(predictor),
        )
        self._seats, self.agents = self._new_seats(), list(self.possible_agents)
        self._requests: list[int] = []
        self._paid: dict[Role, Exact] = dict.fromkeys(self.agents, 0)
        self.rewards = dict.fromkeys(self.agents, 0.0)
        self._cumulative_rewards = dict.fromkeys(self.agents, 0.0)
        self.terminations = dict.fromkeys(self.agents, False)
        self.truncations = dict.fromkeys(self.agents, False)
        self.infos: dict[Role, dict[str, object]] = {role: {} for role in self.agents}
        self._play_until_learners_turn()

    def step(self, action: int | None) -> None:
        role = self.agent_selection
        if self.terminations[role] or self.truncations[role]:
            self._was_dead_step(action)
            self._actions.append(action)
            return
        if action is None or not self.action_space(role).contains(action):
            raise IllegalAnswer(f"{role} has no action {short_repr(action)}")
        seat = self._seats[role]
        self._answer(seat.answer_for(int(action)))
        seat.note_accepted(int(action))
        self._actions.append(int(action))
        self._cumulative_rewards[role] = 0.0
        self._play_until_learners_turn()
        self.rewards = {each: self._reward(each) for each in self.agents}
        self._accumulate_rewards()

    def _answer(self, answer: Any) -> None:
        is_request = self.game.turn == "adversary" and answer is not None
        self.game.answer(answer)
        if is_request:
            self._requests.append(int(answer.point if isinstance(answer, Request) else answer))

    def _play_until_learners_turn(self) -> None:
        while (role := self.game.turn) in self._filled:
            try:
                [view] = self._filled[role].inputs(window_of(self.game))
                self._answer(self._filled[role].act(view))
            except AdversaryDone:
                self._answer(None)
        self.agent_selection: Role = role or self.agents[0]
        if role:
            self._seats[role].receive(window_of(self.game))
        elif self.game.rounds < self._rounds:
            self.terminations = dict.fromkeys(self.agents, True)
        else:
            self.truncations = dict.fromkeys(self.agents, True)

    def _reward(self, role: Role) -> float:
        game = self.game
        if role != "adversary":
            total = (game.pattern_cost if role == "spc" else game.cost) or 0
            added, self._paid[role] = total - self._paid[role], total
            return -quotient(added, 1)  # Unlike `float`, this accepts a number of any size.
        if game.turn:  # An earlier reward would reveal the players' answers to the adversary.
            return 0.0
        if self._game_name == "rsp":
            return quotient(game.cost or 0, game.pattern_cost or 1)
        best = optimum(self._requests, self._rules.weights, effort=DEFAULT_EFFORT)
        ratio = Bound.to_optimum(game.pattern_cost if self._game_name == "spc" else game.cost, best)
        return ratio.lower if ratio else 0.0

    def render(self) -> None:
        """There is nothing to draw."""

    def close(self) -> None:
        """There is nothing to release."""
