"""The lines that follow a tournament's standings in the terminal: forfeits, and a next step."""

import json
import os
from collections import Counter, defaultdict

from ..game.messages import Fault
from ..loading.command_lines import join_command
from ..text import pluralize, wrapped
from ..tournament.standings.standings import Standings
from ..tournament.standings.wording import brief_reason
from ..tournament.store.attacks import StoredAttack
from ..tournament.store.results import attack_id, match_id, reading
from ..tournament.store.rows import StoredPairing
from .details import without_numbers

_MOST_AGENTS = 20


def forfeit_lines(folder: str | os.PathLike[str]) -> list[str]:
    """A line for each agent that forfeited, with its most common reason."""
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    examples: dict[tuple[str, str], Fault] = {}
    with reading(folder) as store:
        for _, line in store.rows():
            # Most matches have no fault, and it is much quicker to see that without parsing them.
            if '"fault": {' in line and (row := json.loads(line))["fault"]:
                fault = Fault(**row["fault"])
                agent, reason = row["agents"][fault.seat], without_numbers(fault.message)
                counts[agent][reason] += 1
                examples.setdefault((agent, reason), fault)
    lines = []
    for agent, reasons in list(counts.items())[:_MOST_AGENTS]:
        [(reason, _)] = reasons.most_common(1)
        times, fault = pluralize(reasons.total(), "time"), examples[agent, reason]
        times += ", most often" if len(reasons) > 1 else ""
        lines.append(f"{agent} forfeited {times}: {fault.kind}: {brief_reason(fault.message)}")
    if (others := len(counts) - _MOST_AGENTS) > 0:
        lines.append(f"The report has the forfeits of {pluralize(others, 'more agent')}.")
    return [wrapped(" ".join(line.split()), "  ") for line in lines]


def next_step(standings: Standings, folder: str | os.PathLike[str]) -> str:
    """How to watch the first table's leader: on its worst input, or else in one of its matches."""
    table = next((table for table in standings.overview if table.leader), None)
    if not table or not (leader := table.leader):
        return ""

    def is_the_leaders(item: StoredAttack | StoredPairing) -> bool:
        is_on_this_board = item.game in table.games and item.weights == table.weights
        setting = table.setting.of_attack if isinstance(item, StoredAttack) else table.setting
        return is_on_this_board and (item.contestant, item.setting) == (leader.name, setting)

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
    return f"{wrapped(f'Next, watch {leader.name} {scene}{table.setting.suffix}:')}\n  {command}"
