"""The lines under a tournament's standings in the terminal that say who forfeited, and why."""

import json
import os
from collections import Counter, defaultdict

from ..game.messages import Fault
from ..text import pluralize, wrapped
from ..tournament.standings.wording import brief_reason
from ..tournament.store.results import reading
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
