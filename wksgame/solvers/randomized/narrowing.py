"""Narrowing the bracket: the agent and the adversary are improved in turn, on growing graphs.

Each of them has a fixed share of the effort, and takes the same steps whatever that effort is. So
more effort only adds steps, and never widens the bracket.
"""

import contextlib
import math
from collections.abc import Iterator

import numpy as np

from ...errors import LimitExceeded
from ...model.exact import scaled_to_whole
from ...model.rules import Rules
from ...progress import StageProgress
from ..arrays import BoolArray, Floats
from ..effort import Effort, OutOfEffort
from .best_adversary import improved_chances, normalised, with_exploration
from .best_agent import FloatAgent, best_agent, seconds_to_solve, usable_states
from .best_reply import Replies, ReplyProblem
from .proofs import BracketProof, ProvenAdversary, proven_adversary, proven_agent
from .request_graph import RequestGame, RequestGraph

MAX_WEIGHT_RATIO = 10**6  # Beyond this, floating point loses the lightest server's costs.

_SECONDS_TO_LIST = 0.5  # A graph that takes longer to list is far too large to solve.
_TOO_LARGE = "the linear program for this board is too large"
_AGENT_SHARE = 0.6
_CLOSE_ENOUGH = 2e-5
# These two limit the memory, and so end the work if the effort doesn't.
_MAX_SECONDS_PER_PROGRAM = 300
_MAX_REPLY_SLOTS = 40_000

_EXPLORATION = 0.1
# Each graph goes through these temperatures. Below the third, the gain is small, so it is worth
# the effort only if the lower bound is within 1% of the upper one.
_TEMPERATURES = (0.1, 0.03, 0.01, 0.003, 0.001, 0.0003)
_NEARLY = 0.99
# A step of gradient ascent takes longer on a larger problem, so that gets fewer steps.
_STEPS_TIMES_SLOTS, _FEWEST_STEPS, _MOST_STEPS = 12_000, 30, 150
_QUICK_STEPS = 10
# Probabilities are rounded to halves, which drops little-used edges, and to sixtieths, which
# include every fraction with a denominator of up to 6.
_DENOMINATORS = (2, 60)


def narrowest_bracket(
    name: str, rules: Rules, seconds: float, progress: StageProgress
) -> BracketProof:
    """Raises `LimitExceeded` if the first linear program is too large for the effort."""
    game = _request_game(name, rules, progress)
    upper_effort = Effort(_AGENT_SHARE * seconds)
    lower_effort = Effort((1 - _AGENT_SHARE) * seconds)
    progress("solving the first linear program", 0, None)
    agents = _agents(game, upper_effort)
    agent = next(agents)
    adversaries = _adversaries(game, agent, lower_effort)
    adversary = next(adversaries)

    has_agents = has_adversaries = True
    while (has_agents or has_adversaries) and agent.ratio - adversary.ratio > _CLOSE_ENOUGH:
        lower, upper = math.floor(adversary.ratio * 1000), math.ceil(agent.ratio * 1000)
        spent = upper_effort.spent + lower_effort.spent
        total = math.ceil(seconds) if seconds < math.inf else None
        progress(f"about {lower / 1000:.3f} to {upper / 1000:.3f} so far", int(spent), total)
        if has_agents and (upper_effort.spent < lower_effort.spent or not has_adversaries):
            has_agents = (better := next(agents, agent)) is not agent
            agent = min(agent, better, key=lambda each: each.ratio)
        else:
            has_adversaries = (stronger := next(adversaries, adversary)) is not adversary
            adversary = max(adversary, stronger, key=lambda each: each.ratio)
    return BracketProof(game, adversary, proven_agent(game, agent))


def _request_game(name: str, rules: Rules, progress: StageProgress) -> RequestGame:
    weights, _ = scaled_to_whole(rules.weights)
    if weights[-1] > MAX_WEIGHT_RATIO * weights[0]:
        raise LimitExceeded(
            f"the heaviest weight can be at most {MAX_WEIGHT_RATIO:,} times the lightest"
        )
    try:
        return RequestGame(name, weights, rules.points, Effort(_SECONDS_TO_LIST), progress)
    except OutOfEffort:
        raise LimitExceeded(_TOO_LARGE) from None


def _agents(game: RequestGame, effort: Effort) -> Iterator[FloatAgent]:
    """The best agents on ever larger graphs. There is at least one."""
    graph = game.graph()
    # Listing the usable states is slow on a large board, so first assume one state at each node.
    _affordable_seconds(graph, np.ones((graph.size, 1), bool), Effort())
    usable = usable_states(game)
    seconds = _affordable_seconds(graph, usable, effort)
    if not (agent := best_agent(game, graph, usable)):
        raise LimitExceeded("the linear program could not be solved accurately at these weights")
    while agent:
        effort.count(seconds)
        yield agent
        graph, _ = graph.split(agent.traffic)
        seconds = seconds_to_solve(graph, usable)
        if graph.size == agent.graph.size or seconds > min(effort.left, _MAX_SECONDS_PER_PROGRAM):
            return
        agent = best_agent(game, graph, usable)


def _affordable_seconds(graph: RequestGraph, usable: BoolArray, effort: Effort) -> float:
    """The linear program's estimated time. Raises `LimitExceeded` if that is too long."""
    if (seconds := seconds_to_solve(graph, usable)) > _MAX_SECONDS_PER_PROGRAM:
        raise LimitExceeded(_TOO_LARGE)
    if seconds > effort.left:
        needed = math.ceil(seconds / _AGENT_SHARE)
        raise OutOfEffort(f"this board needs an effort of at least {needed:,} s")
    return seconds


def _steps(problem: ReplyProblem) -> int:
    return min(max(_STEPS_TIMES_SLOTS // len(problem.potential), _FEWEST_STEPS), _MOST_STEPS)


def _adversaries(game: RequestGame, agent: FloatAgent, effort: Effort) -> Iterator[ProvenAdversary]:
    """Adversaries on ever larger graphs, starting from the linear program's dual. There is at least
    one, whatever the effort."""
    replies, unlimited = Replies(game), effort.part(math.inf)

    def on_used_edges(graph: RequestGraph, odds: Floats) -> ProvenAdversary | None:
        if not (part := graph.recurrent_part(np.flatnonzero(odds > 1e-9))):
            return None
        problem, chances = ReplyProblem(game, replies, part[0]), normalised(part[0], odds[part[1]])
        return proven_adversary(game, problem, chances, unlimited)

    def simplified(adversary: ProvenAdversary) -> ProvenAdversary:
        """If the bounds all but meet, simple fractions as probabilities may make them equal."""
        if agent.ratio - adversary.ratio >= _CLOSE_ENOUGH:
            return adversary
        graph = adversary.graph
        chances = normalised(graph, np.array(adversary.odds, np.float64))
        rounded = (on_used_edges(graph, np.rint(parts * chances)) for parts in _DENOMINATORS)
        return max([adversary, *filter(None, rounded)], key=lambda each: each.ratio)

    whole = agent.graph.recurrent_part(np.arange(len(agent.traffic)))
    assert whole, "every node has an edge, so some nodes are never left"
    problem = ReplyProblem(game, replies, whole[0])
    chances = with_exploration(problem, agent.traffic[whole[1]], _EXPLORATION)
    adversary = on_used_edges(agent.graph, agent.traffic) or on_used_edges(problem.graph, chances)
    if not adversary:
        raise LimitExceeded("no lower bound could be proven accurately at these weights")
    yield simplified(adversary)

    with contextlib.suppress(OutOfEffort):
        if _steps(problem) > _FEWEST_STEPS:  # A small effort may not last for so many steps.
            quick = ReplyProblem(game, replies, problem.graph)
            rough = improved_chances(quick, chances, _TEMPERATURES[0], _QUICK_STEPS, effort)
            if adversary := proven_adversary(game, quick, rough, effort):
                yield simplified(adversary)
        while len(problem.potential) <= _MAX_REPLY_SLOTS:
            for temperature in _TEMPERATURES:
                if temperature < _TEMPERATURES[2] and problem.ratio < _NEARLY * agent.ratio:
                    break
                chances = improved_chances(problem, chances, temperature, _steps(problem), effort)
                if adversary := proven_adversary(game, problem, chances, effort):
                    yield simplified(adversary)
            graph, old_edge = problem.graph.split(
                problem.solve(chances, _TEMPERATURES[2], effort).traffic
            )
            if graph.size == problem.graph.size:
                return
            problem = ReplyProblem(game, replies, graph)
            chances = with_exploration(problem, chances[old_edge], _EXPLORATION)
