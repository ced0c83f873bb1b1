"""The short account of a tournament that the terminal shows: who is best on average, who is best
in the worst case, and how far each is from the best possible."""

import decimal
from collections.abc import Iterator, Sequence

import attrs

from ...attacks.result import Attack
from ...formatting import bound_text, number_text
from ...model.bound import Bound
from ...text import listed, screen_width, text_table, wrapped
from . import columns
from .leaderboards import Leaderboard, StandingsData
from .wording import (
    AGENT_KINDS,
    closing_notes,
    lead_certainty,
    prediction_error_text,
    predictor_faults,
    shortfall_warnings,
    too_short_warning,
    worst_case_notes,
)

_JOBS = {
    "wks": "Each contestant moves servers to the requested points.",
    "spc": "Each contestant says how many servers move for each request, but not where.",
    "rsp": "Each contestant says where servers go, and is told how many may move.",
}
_PAIRS = "In a pair, A + B, agent A advises how many servers to move, and agent B moves them."
_MOST_SETTINGS_IN_FULL = 2  # With more, one grid takes the place of their tables.


@attrs.frozen
class Conclusion:
    """An answer to one of the summary's questions, or a warning, which has no label."""

    label: str | None
    text: str

    def __str__(self) -> str:
        return f"{self.label}: {self.text}" if self.label else self.text


def summary_text(standings: StandingsData) -> str:
    parts, explained = [], set()
    boards: dict[tuple[str, str], list[Leaderboard]] = {}
    for table in standings.overview:
        boards.setdefault((table.game, table.weights), []).append(table)
    for tables in boards.values():
        fullest = max(tables, key=lambda table: len(table.games))
        if (introduction := _introduction(fullest)) not in explained:
            explained.add(introduction)
            parts.append(wrapped(introduction))
        if len(tables) > _MOST_SETTINGS_IN_FULL:
            parts += _settings_text(tables)
            continue
        for table in tables:
            conclusions = "\n".join(wrapped(str(each), "  ") for each in conclusions_of(table))
            parts += [f"{wrapped(_heading([table]))}\n{_table_text(table)}", conclusions]
    parts += map(wrapped, worst_case_notes(standings.overview))
    return "\n\n".join([*parts, closing_notes(standings)])


def _introduction(table: Leaderboard) -> str:
    job = _JOBS.get(table.game, _JOBS["wks"])
    if table.ranks_by_ratio:
        cost = "cost" if table.rank_by == "ratio" else "total cost over all matches"
        score = f"its {cost} divided by {_benchmark(table)}"
        score += "" if table.game == "rsp" else ", the least cost that is possible with hindsight"
    elif table.rank_by == "cost":
        score = "its cost per request"
    else:
        score = "the share of requests that find no server on their point"
    sentences = [job, "A move costs the server's weight."]
    if "composed" in table.games:
        sentences.append(_PAIRS)
    return " ".join([*sentences, f"A contestant's score is {score}."])


def _benchmark(table: Leaderboard) -> str:
    the = "the" if table.rank_by == "ratio" else "the total"
    return f"{the} cost of the announced moves" if table.game == "rsp" else f"{the} optimum"


def _heading(tables: Sequence[Leaderboard]) -> str:
    """The heading of one table, or of several that differ in their settings."""
    table, count = tables[0], len({a.name for table in tables for a in table.adversaries})
    setting = f", in {len(tables):,} settings" if tables[1:] else table.setting.suffix
    adversaries = "1 adversary" if count == 1 else f"{count:,} adversaries"
    game = f" in the {table.game} game" if table.game != "wks" else ""
    return f"Servers of weights {table.weights}{game}{setting}, against {adversaries}:"


def _table_text(table: Leaderboard) -> str:
    shown = columns.shown(table, *columns.SUMMARY)
    return text_table(columns.text_rows(shown), right=columns.right_aligned(shown))


def _settings_text(tables: Sequence[Leaderboard]) -> Iterator[str]:
    """A numbered list of the settings, and a grid of contestants by setting for each figure."""
    rows = [["", "", "prediction", ""], ["", "setting", "error", "winner"]]
    for number, table in enumerate(tables, 1):
        error = "" if table.prediction_error is None else number_text(table.prediction_error)
        best = table.leader.name if table.leader and not table.rivals else "not clear"
        rows.append([str(number), str(table.setting), error, best])
    if not any(table.setting.predictor for table in tables):
        rows = [[*row[:2], row[3]] for row in rows[1:]]
    yield f"{wrapped(_heading(tables))}\n{text_table(rows, right=range(0, len(rows[0]) - 1, 2))}"
    for column in (columns.AVERAGE, columns.WORST_CASE, columns.FORFEITS):
        cells = [
            dict(zip((c.name for c in t.contestants), column.cells(t), strict=True)) for t in tables
        ]
        if texts := [text for of_table in cells for text in of_table.values() if text]:
            names = [*dict.fromkeys(name for of_table in cells for name in of_table)]
            corner = f"{column.heading} in setting"
            room = screen_width() - min(max(map(len, [corner, *names])), screen_width() // 2)
            step = max(room // (2 + max(map(len, [*texts, str(len(cells))]))), 1)
            for first in range(0, len(cells), step):
                block = cells[first : first + step]
                grid = [[corner, *map(str, range(first + 1, first + len(block) + 1))]]
                grid += [[name, *(each.get(name) or "-" for each in block)] for name in names]
                yield text_table(grid, right=range(1, step + 1))
    notes = [too_short_warning(table) for table in tables if table.rounds_needed]
    notes += predictor_faults(*tables)
    if len({frozenset(a.name for a in t.adversaries if a.forced) for t in tables if t.leader}) > 1:
        notes.append("These settings met different adversaries, so compare them with care.")
    if notes:
        yield "\n".join(wrapped(note, "  ") for note in dict.fromkeys(notes))


def conclusions_of(table: Leaderboard) -> Iterator[Conclusion]:
    if table.rounds_needed:
        yield Conclusion(None, too_short_warning(table))
    yield _best_on_average(table)
    if table.prediction_error is not None:
        yield Conclusion("Prediction error", prediction_error_text(table.prediction_error))
    yield from (Conclusion(None, note) for note in predictor_faults(table))
    if table.attacks:
        yield Conclusion("Best in the worst case", _best_in_the_worst_case(table))
        yield _best_possible(table)
        yield from (Conclusion(None, warning) for warning in shortfall_warnings(table))


def _best_on_average(table: Leaderboard) -> Conclusion:
    if not (leader := table.leader) or not leader.mean:
        return Conclusion(None, f"There is no ranking, since {lead_certainty(table)}.")
    text = f"{leader.name}, {lead_certainty(table)}."
    if table.ranks_by_ratio and table.game != "rsp":
        ends = dict.fromkeys(f"{end - 1:.0%}" for end in (leader.mean.lower, leader.mean.upper))
        text += f" It pays {' to '.join(ends)} more than the optimum."
    if (attack := leader.worst_found) and (distance := _distance_from_best(table, attack)):
        text += f" {distance}"
    return Conclusion("Best on average", text)


def _best_in_the_worst_case(table: Leaderboard) -> str:
    bounded = {name: each.upper for name, each in table.attacks.items() if each.upper is not None}
    if not bounded:
        return "not known, since no contestant has a proven upper bound."
    best = min(bounded, key=bounded.__getitem__)
    # A lower bound below the best upper bound leaves it open which of the two is better.
    rivals = [
        name
        for name, each in table.attacks.items()
        if name != best and each.lower is not None and each.lower <= bounded[best]
    ]
    is_tie = all(table.attacks[name].is_tight for name in (best, *rivals))
    text = best
    if rivals:
        text += f", {'tied with' if is_tie else 'but not shown to beat'} {listed(rivals, 3, '; ')}"
    distance = _distance_from_best(table, table.attacks[best])
    return f"{text}. {distance}" if distance else f"{text}."


def _distance_from_best(table: Leaderboard, attack: Attack) -> str | None:
    """A sentence that compares a worst case with the best possible for that kind of agent."""
    if attack.unbounded:
        return f"Its worst case {'is' if attack.states else 'seems'} unbounded."
    # Where only the limit for randomized agents is known, it holds for a deterministic one too.
    is_randomized = attack.randomized or not table.best_deterministic
    if not (best := table.best_possible.get(is_randomized)) or not (bound := attack.bound):
        return None
    least = max(bound.lower / best.upper, 1)
    if attack.upper is None:
        factor = f"at least {number_text(least, rounding=decimal.ROUND_FLOOR)}"
    else:
        factor = bound_text(Bound(least, max(attack.upper / best.lower, 1)), outwards=True)
    figure, kind = bound_text(bound, outwards=True), AGENT_KINDS[is_randomized]
    return f"Its worst case, {figure}, is {factor} times the best possible {kind}."


def _best_possible(table: Leaderboard) -> Conclusion:
    known = [
        f"{bound_text(best, outwards=True)} {AGENT_KINDS[is_randomized]}"
        for is_randomized, best in reversed(table.best_possible.items())
    ]
    text = ", and ".join(known) or "not known"
    return Conclusion(f"Best possible worst case, on {table.attack_board}", f"{text}.")
