"""From stored matches to rankings, per game and weights, over complete repeats only."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import attrs

from ..attacks.result import Attack
from ..model.exact import to_json
from .leaderboards import Leaderboard
from .ranking import Cell, Grid
from .store import Store, StoredAttack, StoredPairing


@attrs.frozen
class Skipped:
    game: str
    weights: str
    adversary: str
    contestant: str
    reason: str


@attrs.frozen
class NotEntered:
    """What a pattern matched, but could not be loaded."""

    name: str
    role: str
    reason: str


@attrs.frozen
class Standings:
    """What a tournament's complete repeats show, as `wksgame tournament --json` has it."""

    scenario: str
    seed: str
    repeats: int
    complete_repeats: int
    tables: list[Leaderboard]
    skipped: list[Skipped]
    all_skipped: bool
    attacks_to_do: int = 0
    not_entered: list[NotEntered] = attrs.Factory(list)
    stopped_early: bool = False  # Because every table was settled.

    def to_dict(self) -> dict[str, Any]:
        """The fields of the JSON."""

        def plain(owner: object, field: object, value: object) -> object:
            return value.to_dict() if isinstance(value, Attack) else value

        return attrs.asdict(self, value_serializer=plain)

    def to_json(self) -> str:
        """The line that `wksgame tournament --json` prints."""
        return to_json(self.to_dict())


def standings_of(store: Store, repeats: int | None = None) -> Standings:
    """Over the complete repeats, or over that many of them."""
    pairings, complete = store.pairings(), repeats or store.complete_repeats()
    margin = store.setting("stop margin")
    cells = {pairing.key: Cell(complete) for pairing in pairings if not pairing.skipped}
    for score in store.scores(complete):
        cells[score.key].add(score)

    groups: dict[tuple[str, str], list[StoredPairing]] = defaultdict(list)
    for pairing in pairings:
        if complete and not pairing.skipped:
            groups[pairing.game, pairing.weights].append(pairing)
    tables = [
        Grid(
            game, weights, {(p.contestant, p.adversary): cells[p.key] for p in members}, margin
        ).table()
        for (game, weights), members in groups.items()
    ]
    skipped = [
        Skipped(p.game, p.weights, p.adversary, p.contestant, p.skipped)
        for p in pairings
        if p.skipped
    ]
    attacks = store.attacks()
    tables = [_with_worst_found(table, attacks) for table in tables]
    skipped += [
        Skipped(a.game, a.weights, "the attack", a.contestant, a.skipped)
        for a in attacks
        if a.skipped
    ]
    to_do = sum(not (attack.result or attack.skipped) for attack in attacks)
    scenario, seed, planned = map(store.setting, ("scenario", "seed", "repeats"))
    absent = [NotEntered(*each) for each in store.setting("not entered") or []]
    stopped = complete == store.setting("stopped after") and complete < planned
    return Standings(
        scenario, seed, planned, complete, tables, skipped, not cells, to_do, absent, stopped
    )


def _with_worst_found(table: Leaderboard, attacks: Sequence[StoredAttack]) -> Leaderboard:
    found = {
        a.contestant: a.result
        for a in attacks
        if (a.game, a.weights) == (table.game, table.weights)
    }
    contestants = [attrs.evolve(c, worst_found=found.get(c.name)) for c in table.contestants]
    return attrs.evolve(table, contestants=contestants)
