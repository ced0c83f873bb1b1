"""Stored attacks, and which of them must still face other contestants' witnesses.

Each contestant is first attacked by itself. Once all first attacks on a board are done, it has a
*rematch* against the witnesses that those found. A rematch is stored beside the first result, with
a hash of the witnesses, so that neither the order of play nor an earlier run decides which it
faces.
"""

from collections import defaultdict
from collections.abc import Sequence

import attrs

from ...attacks.result import Attack
from ...attacks.witness import Witness
from ..scenario.schedule import hash_of
from ..scenario.settings import NO_SETTING, Setting
from ..scenario.sweeps import Swept


@attrs.frozen
class StoredAttack:
    key: str
    game: str
    weights: str
    contestant: str
    skipped: str | None  # The reason, if it was skipped.
    first: Attack | None
    rematch: Attack | None
    rematch_witnesses_hash: str | None
    rival_witnesses: Sequence[Witness] = ()  # Those that its rematch should face now.
    setting: Setting = NO_SETTING
    swept: tuple[Swept, ...] = ()

    @property
    def needs_a_rematch(self) -> bool:
        rivals = self.rival_witnesses
        return bool(rivals) and self.rematch_witnesses_hash != _hash_of_witnesses(rivals)

    @property
    def result(self) -> Attack | None:
        """The result that counts."""
        return self.rematch if self.rival_witnesses and not self.needs_a_rematch else self.first

    def with_rematch(self, result: Attack) -> "StoredAttack":
        faced = _hash_of_witnesses(self.rival_witnesses)
        return attrs.evolve(self, rematch=result, rematch_witnesses_hash=faced)


def _hash_of_witnesses(witnesses: Sequence[Witness]) -> str:
    return hash_of([(each.prefix, each.loop) for each in witnesses])


def _group_of(attack: StoredAttack) -> tuple[str, bool]:
    """Attacks share witnesses if they have the same weights and the same kind of requests.

    Only the `rsp` game's requests have levels, so all the other games form one group. Settings
    share too, or a setting could look safer only because its own search was unlucky.
    """
    return attack.weights, attack.game == "rsp"


def with_witnesses_to_face(attacks: Sequence[StoredAttack]) -> list[StoredAttack]:
    groups: dict[tuple[str, bool], list[StoredAttack]] = defaultdict(list)
    for attack in attacks:
        groups[_group_of(attack)].append(attack)
    witnesses = {
        name: sorted(
            {a.first.witness for a in group if a.first and a.first.loop},
            key=lambda witness: (witness.loop, witness.prefix),
        )
        for name, group in groups.items()
        if all(a.first or a.skipped for a in group)
    }

    def others(attack: StoredAttack) -> list[Witness]:
        if not attack.first or attack.first.is_tight:
            return []
        own = attack.first.witness
        return [w for w in witnesses.get(_group_of(attack), []) if w != own]

    return [attrs.evolve(attack, rival_witnesses=others(attack)) for attack in attacks]
