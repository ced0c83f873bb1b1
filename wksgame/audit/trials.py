"""Who may not know what, and the twins that differ in each secret.

In a twin, every seat that isn't being varied is scripted to play as it did in the first match. So
the seats under test must hear the same, and honest ones must answer the same.
"""

import json
import random
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Literal, TypeAlias, get_args

import attrs

from ..game.messages import Role
from ..game.seeds import derived_seed
from ..game.transcript import answer_fields
from ..loading.spec import parse_agent
from ..match.stand_ins import StandIn
from ..model.rules import Request
from .runner import Twin
from .twin import Played

Secret: TypeAlias = Literal[
    "later-requests", "length", "levels", "coins", "downstream", "earlier-matches"
]
SECRETS: tuple[Secret, ...] = get_args(Secret)

_CUTS = 6


@attrs.frozen(eq=False)
class Trial:
    """Up to round `rounds`, the `seats` must not tell `twin` from `reference`."""

    secret: Secret
    seats: Sequence[Role]
    reference: Twin
    twin: Twin
    rounds: int
    differs: Callable[[Played], bool]  # Whether the twin, once played, did differ in the secret.


class TrialBuilder:
    def __init__(self, first: Twin, played: Played) -> None:
        self._played = played
        self._config, self._rounds = first.config, played.rounds
        self._k = len(first.config.weights)
        self._players: list[Role] = [role for role in played.seats if role != "adversary"]
        self._is_trace = first.file is not None
        self.seats = self._players if self._is_trace else list(played.seats)
        self._scripts = {role: log.played for role, log in played.seats.items()}
        self._requests = [Request(**json.loads(line)) for line in self._scripts["adversary"]]
        self.windowed = attrs.evolve(first, scripts=self._scripts)
        # In lock-step, the seats downstream have answered each round before the next is asked for.
        self._lock_step = _changed(self.windowed, window=1)

    def trials(self, bare: Twin | None) -> Iterator[Trial]:
        """`bare` is the windowed twin on a bare disk, if the agents can play there."""
        yield from self._later_requests(bare)
        yield from self._length()
        yield from self._levels()
        yield from self._coins()
        yield from self._downstream()
        fresh = bare or self.windowed
        rehearsed = attrs.evolve(fresh, after_a_rehearsal=True)
        yield Trial("earlier-matches", self.seats, fresh, rehearsed, self._rounds, lambda _: True)

    def _requesting(self, base: Twin, requests: Sequence[Request], agree: int) -> Twin:
        """A twin with these requests, whose players are scripted for the first `agree` rounds."""
        scripts = {role: self._scripts[role][:agree] for role in self._players}
        if self._is_trace:
            return attrs.evolve(base, file=requests, scripts=scripts)
        lines = [f"{{{answer_fields('adversary', _plain(request))}}}" for request in requests]
        return attrs.evolve(base, scripts={**scripts, "adversary": lines})

    def _reseeded(self, base: Twin, keeping: Sequence[Role]) -> Twin:
        kept = {role: self._played.seats[role].seed for role in keeping}
        return attrs.evolve(
            _changed(base, seed=derived_seed(self._config.seed, "twin")), seeds=kept
        )

    def _other_future(self, after: int, rng: random.Random) -> list[Request]:
        """The match again from its start, so that its levels are feasible, with points renamed."""
        points = sorted({request.point for request in self._requests})
        others = rng.sample(points, len(points))
        if others[points.index(self._requests[0].point)] == self._requests[after].point:
            others = others[1:] + others[:1]
        renamed = dict(zip(points, others, strict=True))
        tail = self._requests[: self._rounds - after]
        return self._requests[:after] + [Request(renamed[point], level) for point, level in tail]

    def _answers_differ(self, role: Role) -> Callable[[Played], bool]:
        return lambda twin: twin.seats[role].played != self._scripts[role]

    def _own_requests_differ(self, twin: Played) -> bool:
        return twin.seats["adversary"].own != self._played.seats["adversary"].own

    def _later_requests(self, bare: Twin | None) -> Iterator[Trial]:
        rng = random.Random(derived_seed(self._config.seed, "cuts"))
        base = self.windowed if self._is_trace else self._reseeded(self.windowed, self._players)
        for cut in sorted(rng.sample(range(1, self._rounds), min(_CUTS, self._rounds - 1))):
            twin = self._requesting(base, self._other_future(cut, rng), cut)
            differs = self._answers_differ("adversary")
            yield Trial("later-requests", self._players, self.windowed, twin, cut, differs)
        # A cut catches only a peek across it. Here the future is false in every round: the file or
        # the adversary holds other requests, and the true ones arrive singly, from the script.
        decoy = self._reseeded(self._lock_step, self._players)
        if self._is_trace:
            decoy = attrs.evolve(self._lock_step, file=self._shuffled(rng))
        differs = self._own_requests_differ
        yield Trial("later-requests", self._players, self.windowed, decoy, self._rounds, differs)
        if bare and self._is_trace:  # Here a copy that an agent keeps must be of the decoy.
            decoy = attrs.evolve(decoy, on_a_bare_disk=True)
            yield Trial("later-requests", self._players, bare, decoy, self._rounds, differs)

    def _shuffled(self, rng: random.Random) -> list[Request]:
        shuffled = rng.sample(self._requests, self._rounds)
        return [Request(point, None if level is None else self._k) for point, level in shuffled]

    def _length(self) -> Iterator[Trial]:
        for rounds in (2 * self._rounds + 1, (self._rounds + 1) // 2):
            agree = min(rounds, self._rounds)
            if self._is_trace:
                twin = self._requesting(self.windowed, (self._requests * 3)[:rounds], agree)
            else:
                twin = _changed(self.windowed, rounds=rounds)
            yield Trial(
                "length", self.seats, self.windowed, twin, agree, lambda t: t.rounds != self._rounds
            )

    def _levels(self) -> Iterator[Trial]:
        reveals = any(request.level is not None for request in self._requests)
        twin = self.windowed if self._is_trace else self._reseeded(self.windowed, self._players)
        differs: Callable[[Played], bool]
        if self._config.game == "rsp":  # The levels are public; the labelling behind them is not.
            differs = self._own_requests_differ
        else:
            opened = [Request(point, self._k if reveals else None) for point, _ in self._requests]
            twin = self._requesting(twin, opened, self._rounds)
            differs = self._answers_differ("adversary")
        yield Trial("levels", self._players, self.windowed, twin, self._rounds, differs)

    def _coins(self) -> Iterator[Trial]:
        for seat in self.seats:

            def differs(twin: Played, seat: Role = seat) -> bool:
                others = (role for role in self.seats if role != seat)
                return any(twin.seats[r].seed != self._played.seats[r].seed for r in others)

            twin = self._reseeded(self._lock_step, [seat])
            yield Trial("coins", [seat], self._lock_step, twin, self._rounds, differs)

    def _downstream(self) -> Iterator[Trial]:
        unheard: dict[Role, Sequence[Role]] = {}
        if self._config.game == "composed":
            unheard = {"adversary": ["spc"], "spc": ["rsp"]}
        if not self._played.seats["adversary"].adaptive:
            unheard["adversary"] = self._players
        for seat, others in unheard.items():
            if seat in self.seats:
                agents = {**self._config.agents, **dict.fromkeys(others, parse_agent(StandIn))}
                scripts = {role: s for role, s in self._scripts.items() if role not in others}
                twin = attrs.evolve(_changed(self._lock_step, agents=agents), scripts=scripts)

                def differs(twin: Played, others: Sequence[Role] = others) -> bool:
                    return any(self._answers_differ(role)(twin) for role in others)

                yield Trial("downstream", [seat], self._lock_step, twin, self._rounds, differs)


def _plain(request: Request) -> int | Request:
    return request.point if request.level is None else request


def _changed(twin: Twin, **changes: Any) -> Twin:
    return attrs.evolve(twin, config=attrs.evolve(twin.config, **changes))
