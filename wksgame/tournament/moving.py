"""Bringing the commands in stored results up to date after a project's folder has moved.

The results themselves stay valid, but each holds a command that names its files by absolute paths.
"""

from collections.abc import Sequence

import attrs

from ..attacks.attacking import command_for
from ..attacks.result import Attack
from .scenario.schedule import Pairing, PlannedAttack
from .store.results import Store


def update_commands(
    store: Store, pairings: Sequence[Pairing], attacks: Sequence[PlannedAttack]
) -> None:
    moved = [pairing for pairing in pairings if store.update_paths(pairing)]
    contestants = {pairing.contestant for pairing in moved}
    planned = {attack.key: attack for attack in attacks if attack.contestant in contestants}
    for stored in store.attacks() if planned else ():
        if attack := planned.get(stored.key):
            first, rematch = (_updated(each, attack) for each in (stored.first, stored.rematch))
            store.update_attack(attrs.evolve(stored, first=first, rematch=first and rematch))
    store.commit()


def _updated(result: Attack | None, attack: PlannedAttack) -> Attack | None:
    """Returns None for a forfeit, which must be found again: only its command held its seed."""
    if result is None or result.fault:
        return None
    return attrs.evolve(result, command=command_for(attack.base_config, result))
