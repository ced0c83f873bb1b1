"""The audit's tests: for each secret, pairs of matches that differ only in that secret.

Every seat that a test doesn't vary follows a script of its answers in the original match. So the
seats under test must be sent the same in both matches, and honest agents must answer the same.
"""

import json
import random
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Literal, TypeAlias, get_args

import attrs

from ..game.messages import Role
from ..game.seeds import derived_seed
from ..game.views import seats_of
from ..loading.catalogue import plays_trace
from ..loading.spec import parse_agent
from ..match.stand_ins import StandIn
from ..model.rules import Request
from .match_process import MatchLog, answer_json
from .runner import ComparisonMatch

# What the rules hide from a seat. "coins" are the other seats' random numbers, and "downstream"
# is the answers of the seats that play after it.
Secret: TypeAlias = Literal[
    "later-requests", "length", "levels", "coins", "downstream", "earlier-matches"
]
SECRETS: tuple[Secret, ...] = get_args(Secret)

_BRANCH_ROUNDS = 6  # How many random rounds are tried as the last before the requests change.


@attrs.frozen(eq=False)
class LeakTest:
    """Up to round `rounds`, the `seats` must be unable to tell `comparison` from `reference`."""

    secret: Secret
    seats: Sequence[Role]
    reference: ComparisonMatch
    comparison: ComparisonMatch
    rounds: int
    secret_changed: Callable[[MatchLog], bool]  # Checks the comparison match's log.


class LeakTestBuilder:
    """Derives the tests from the original match and its log."""

    def __init__(self, original: ComparisonMatch, log: MatchLog) -> None:
        self._log, self._config, self._rounds = log, original.config, log.rounds
        self._k = len(original.config.weights)
        ready = {role: seat.ready for role, seat in log.seats.items()}
        self._table = seats_of(self._config.game, ready, self._config.views)
        self._players: list[Role] = [role for role in log.seats if role != "adversary"]
        self._is_trace = original.trace_requests is not None
        # A seat that only reads out a trace's requests or predictions has no agent to audit.
        self.seats = [role for role, spec in self._config.agents.items() if not plays_trace(spec)]
        self._scripts = {role: seat.played_answers for role, seat in log.seats.items()}
        self._requests = [Request(**json.loads(line)) for line in self._scripts["adversary"]]
        self.baseline = attrs.evolve(original, scripts=self._scripts)
        # In lock-step, every seat has answered a round before the next request is asked for.
        self._lock_step = _with_config(self.baseline, window=1)

    def tests(self, clean: ComparisonMatch | None) -> Iterator[LeakTest]:
        """`clean` is the baseline on a clean file system, if the agents can play there."""
        yield from self._later_requests(clean)
        yield from self._length()
        yield from self._levels()
        yield from self._random_numbers()
        yield from self._downstream()
        yield from self._delayed_answers()
        once = clean or self.baseline
        twice = attrs.evolve(once, play_twice=True)
        yield LeakTest("earlier-matches", self.seats, once, twice, self._rounds, lambda _: True)

    def _with_requests(
        self, base: ComparisonMatch, requests: Sequence[Request], scripted_rounds: int
    ) -> ComparisonMatch:
        scripts = {role: self._scripts[role][:scripted_rounds] for role in self._players}
        if self._is_trace:
            return attrs.evolve(base, trace_requests=requests, scripts=scripts)
        lines = [answer_json("adversary", r.point if r.level is None else r) for r in requests]
        return attrs.evolve(base, scripts={**scripts, "adversary": lines})

    def _reseeded(self, base: ComparisonMatch, keeping: Sequence[Role]) -> ComparisonMatch:
        """`base` with a new seed for every seat except those in `keeping`."""
        kept = {role: self._log.seats[role].seed for role in keeping}
        seed = derived_seed(self._config.seed, "twin")  # Other text would change every audit.
        return attrs.evolve(_with_config(base, seed=seed), seeds=kept)

    def _requests_changed_after(self, branch: int, rng: random.Random) -> list[Request]:
        """After round `branch` the match starts again with its points renamed, since that keeps
        the levels feasible."""
        points = sorted({request.point for request in self._requests})
        shuffled = rng.sample(points, len(points))
        if shuffled[points.index(self._requests[0].point)] == self._requests[branch].point:
            shuffled = shuffled[1:] + shuffled[:1]  # The very next request must differ.
        renamed = dict(zip(points, shuffled, strict=True))
        tail = self._requests[: self._rounds - branch]
        return self._requests[:branch] + [Request(renamed[point], level) for point, level in tail]

    def _played_requests_differ(self, log: MatchLog) -> bool:
        return log.seats["adversary"].played_answers != self._scripts["adversary"]

    def _own_requests_differ(self, log: MatchLog) -> bool:
        """Whether the adversary, before its script overrode it, chose other requests."""
        return log.seats["adversary"].own_answers != self._log.seats["adversary"].own_answers

    def _of_the_future(
        self,
        secret: Secret,
        seats: Sequence[Role],
        match: ComparisonMatch,
        rounds: int,
        changed: Callable[[MatchLog], bool],
    ) -> Iterator[LeakTest]:
        """Tests on a match that agrees with the baseline for some rounds. A seat with lookahead
        may tell the two apart that much sooner."""
        for seat in self._without_truth(seats):
            if (unaware := rounds - self._table[seat].lookahead) > 0:
                yield LeakTest(secret, [seat], self.baseline, match, unaware, changed)

    def _without_truth(self, seats: Sequence[Role]) -> list[Role]:
        """The future is no secret from a predictor that names `truth`."""
        return [seat for seat in seats if "truth" not in self._table[seat].hears]

    def _later_requests(self, clean: ComparisonMatch | None) -> Iterator[LeakTest]:
        players, rounds = self._without_truth(self._players), self._rounds
        rng = random.Random(derived_seed(self._config.seed, "cuts"))
        base = self.baseline if self._is_trace else self._reseeded(self.baseline, self._players)
        changed = self._played_requests_differ
        lookaheads = (seat.lookahead for seat in self._table.values())
        branches = range(1 + max((n for n in lookaheads if n < rounds - 1), default=0), rounds)
        for branch in sorted(rng.sample(branches, min(_BRANCH_ROUNDS, len(branches)))):
            match = self._with_requests(base, self._requests_changed_after(branch, rng), branch)
            yield from self._of_the_future("later-requests", players, match, branch, changed)
        # Changing the requests after round n detects only a look-ahead past n. So in one more
        # match, looking ahead finds false requests in every round: the trace or the adversary
        # holds other requests, while the true ones come one at a time from the script.
        false_future = self._reseeded(self._lock_step, self._players)
        if self._is_trace:
            false_future = attrs.evolve(self._lock_step, trace_requests=self._shuffled(rng))
        changed = self._own_requests_differ
        yield LeakTest("later-requests", players, self.baseline, false_future, rounds, changed)
        if clean and self._is_trace:  # An agent that caches the trace then caches the false one.
            false_future = attrs.evolve(false_future, on_clean_filesystem=True)
            yield LeakTest("later-requests", players, clean, false_future, rounds, changed)

    def _shuffled(self, rng: random.Random) -> list[Request]:
        """The requests in a random order. Any level becomes k, which is always feasible."""
        shuffled = rng.sample(self._requests, self._rounds)
        return [Request(point, None if level is None else self._k) for point, level in shuffled]

    def _length(self) -> Iterator[LeakTest]:
        def changed(log: MatchLog) -> bool:
            return log.rounds != self._rounds

        for rounds in (2 * self._rounds + 1, (self._rounds + 1) // 2):
            in_common = min(rounds, self._rounds)
            if self._is_trace:
                match = self._with_requests(self.baseline, (self._requests * 3)[:rounds], in_common)
            else:
                match = _with_config(self.baseline, rounds=rounds)
            yield from self._of_the_future("length", self.seats, match, in_common, changed)

    def _levels(self) -> Iterator[LeakTest]:
        match = self.baseline if self._is_trace else self._reseeded(self.baseline, self._players)
        is_revealed = "level" in self._table["adversary"].decides
        hearing = [
            seat for seat in self._players if is_revealed and self._table[seat].knows("level")
        ]
        # Those seats are told the adversary's levels, but not where it has its servers.
        changed = self._own_requests_differ
        yield LeakTest("levels", hearing, self.baseline, match, self._rounds, changed)
        level = self._k if any(r.level is not None for r in self._requests) else None
        requests = [Request(point, level) for point, _ in self._requests]
        match = self._with_requests(match, requests, self._rounds)
        others = [seat for seat in self._players if seat not in hearing]
        changed = self._played_requests_differ
        yield LeakTest("levels", others, self.baseline, match, self._rounds, changed)

    def _random_numbers(self) -> Iterator[LeakTest]:
        for seat in self.seats:

            def changed(log: MatchLog, seat: Role = seat) -> bool:
                others = (role for role in self.seats if role != seat)
                return any(log.seats[r].seed != self._log.seats[r].seed for r in others)

            match = self._reseeded(self._lock_step, [seat])
            yield LeakTest("coins", [seat], self._lock_step, match, self._rounds, changed)

    def _downstream(self) -> Iterator[LeakTest]:
        """For each seat, put other agents in the seats whose answers are hidden from it."""
        for place, (seat, told) in enumerate(self._table.items(), 1):
            later = list(self._table.items())[place:]
            hidden = [role for role, other in later if not any(map(told.knows, other.decides))]
            if hidden and seat in self.seats:
                yield self._with_stand_ins("downstream", seat, hidden, 0, self._rounds)

    def _delayed_answers(self) -> Iterator[LeakTest]:
        """A seat with a delay must not notice other answers until they have reached it."""
        rng = random.Random(derived_seed(self._config.seed, "delays"))
        for seat, told in self._table.items():
            branches = range(1, self._rounds) if told.delay and seat in self.seats else ()
            for branch in rng.sample(branches, min(_BRANCH_ROUNDS, len(branches))):
                unaware = min(branch + told.delay + (seat == "adversary"), self._rounds)
                if seat == "adversary":
                    yield self._with_stand_ins("downstream", seat, self._players, branch, unaware)
                elif "spc" in self._table:
                    yield self._with_stand_ins("levels", seat, ["spc"], branch, unaware)
                else:
                    later = [Request(point, self._k) for point, _ in self._requests[branch:]]
                    requests = self._requests[:branch] + later
                    changed = self._played_requests_differ
                    match = self._with_requests(self._lock_step, requests, self._rounds)
                    yield LeakTest("levels", [seat], self._lock_step, match, unaware, changed)

    def _with_stand_ins(
        self, secret: Secret, seat: Role, replaced: Sequence[Role], branch: int, rounds: int
    ) -> LeakTest:
        """A test in which other agents answer for the `replaced` seats after round `branch`."""
        agents = {**self._config.agents, **dict.fromkeys(replaced, parse_agent(StandIn))}
        scripts = self._scripts | {role: self._scripts[role][:branch] for role in replaced}
        match = attrs.evolve(_with_config(self._lock_step, agents=agents), scripts=scripts)

        def changed(log: MatchLog) -> bool:
            return any(log.seats[role].played_answers != self._scripts[role] for role in replaced)

        return LeakTest(secret, [seat], self._lock_step, match, rounds, changed)


def _with_config(match: ComparisonMatch, **changes: Any) -> ComparisonMatch:
    return attrs.evolve(match, config=attrs.evolve(match.config, **changes))
