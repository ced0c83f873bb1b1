"""The command that a tournament's summary suggests trying next."""

import os

from ..loading.command_lines import join_command
from ..text import wrapped
from ..tournament.standings.standings import Standings
from ..tournament.store.attacks import StoredAttack
from ..tournament.store.results import StoredPairing, attack_id, match_id, reading


def next_step(standings: Standings, folder: str | os.PathLike[str]) -> str:
    """How to watch the first table's leader: on its worst input, or else in one of its matches."""
    table = next((table for table in standings.overview if table.leader), None)
    if not table or not (leader := table.leader):
        return ""

    def is_the_leaders(item: StoredAttack | StoredPairing) -> bool:
        is_on_this_board = item.game in table.games and item.weights == table.weights
        return is_on_this_board and item.contestant == leader.name

    with reading(folder) as store:
        drawable = (a for a in store.attacks() if a.result and a.result.run)
        attack = next(filter(is_the_leaders, drawable), None)
        pairings = [p for p in store.pairings() if is_the_leaders(p) and not p.skipped]
    if attack:
        scene, id = "on its worst input", attack_id(attack.key)
    else:
        hardest = next((p for p in pairings if p.adversary == leader.worst_adversary), pairings[0])
        scene, id = f"against {hardest.adversary}", match_id(hardest.key, 1)
    command = join_command(["wksgame", "replay", os.fspath(folder), "--match", id])
    return f"{wrapped(f'Next, watch {leader.name} {scene}:')}\n  {command}"
