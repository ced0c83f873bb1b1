"""Standings in words and in plain tables, the same in the terminal, a notebook and the pages."""

from collections.abc import Iterator
from textwrap import shorten
from typing import TYPE_CHECKING

from ...formatting import estimate_text, range_text, score_text, seconds_text, share_text
from ...model.exact import decimal_text, fraction_text
from ...text import html_table, listed, pluralize, screen_width, text_table, wrapped
from .leaderboards import Comparison, Leaderboard

if TYPE_CHECKING:
    from .standings import Skipped, Standings

ADAPTIVE_NOTE = "Adaptive: it hears the answers, so the randomized guarantees don't cover it."
ATTACK_NOTE = (
    "Worst found is the long-run ratio on the loop shown, and has no part in the rank. Unless it "
    "is exact it comes from a search, and the true worst case may be worse."
)
_TEXT_COLUMNS = ("contestant", "mean [95%]", "vs next")
_SHORTER = {"too close to call": "too close", "too short to tell": "too short"}
_BEFORE_RIVALS = {
    "tie": "tied with",
    "within the margin": "within the margin of",
    "too close to call": "too close to call against",
    "too short to tell": "too short to tell against",
}


def certainty(table: Leaderboard) -> str:
    """How sure the leader's lead is."""
    if table.leader is None:
        return "no contestant has a score against every adversary"
    if sum(bool(contestant.rank) for contestant in table.contestants) == 1:
        return "unopposed"
    by_verdict: dict[str, list[str]] = {}
    for comparison in table.open_comparisons:
        by_verdict.setdefault(comparison.verdict, []).append(comparison.second)
    parts = [
        f"{_BEFORE_RIVALS.get(verdict, 'not shown to beat')} {listed(rivals, 3, '; ')}"
        for verdict, rivals in by_verdict.items()
    ]
    return ", ".join(parts) or "clear of every ranked rival"


def shortness(table: Leaderboard) -> str:
    return (
        "These matches are too short for their weights, so scores hang on rare moves of the "
        f"heaviest server. Play at least {decimal_text(table.rounds_needed or 0)} rounds."
    )


def verdict(table: Leaderboard) -> str:
    if table.leader is None:
        return certainty(table)
    return f"{table.leader.name} {'leads' if table.rivals else 'wins'}, {certainty(table)}"


def attacked_board(table: Leaderboard) -> str:
    """Where the table's attacks took place, and the value of the game there if it is known."""
    attack = next(iter(table.attacks.values()))
    board = f"on {pluralize(attack.points, 'point')}"
    if attack.value is None:
        return board
    return f"{board}, where the best deterministic agent has {fraction_text(attack.value)}"


def basis(standings: "Standings") -> str:
    done, planned = standings.complete_repeats, standings.repeats
    if standings.all_skipped:
        return "Every pairing was skipped."
    if standings.stopped_early:
        return f"Settled after {done:,} of {planned:,} repeats; lower scores are better."
    if done == planned:
        return f"Ranked on {pluralize(done, 'repeat')}; lower scores are better."
    return f"Ranked on the {done:,} complete repeats of {planned:,}; lower scores are better."


def completeness(standings: "Standings") -> str:
    """The basis, and for the organiser, what is left to do."""
    is_over = standings.all_skipped or standings.stopped_early
    if not is_over and standings.complete_repeats < standings.repeats:
        return f"{basis(standings)} Run the same command to play more."
    if to_do := standings.attacks_to_do:
        attacks = pluralize(to_do, "attack")
        return f"{basis(standings)} Run the same command for the {attacks} still to do."
    return basis(standings)


def score_name(table: Leaderboard) -> str:
    cost = "pattern cost" if table.game == "spc" else "cost"
    names = {"cost": f"{cost} per request", "misses": "the miss ratio"}
    return names.get(table.rank_by, score_text(table.game))


def heading(table: Leaderboard) -> str:
    return f"{table.game} game, weights {table.weights}"


def skips_by_reason(standings: "Standings") -> dict[str, str]:
    """Each reason once, with who was skipped for it."""
    groups: dict[str, list[Skipped]] = {}
    for skipped in standings.skipped:
        groups.setdefault(skipped.reason, []).append(skipped)
    return {
        reason: "{} against {} in {} at {}".format(
            *(
                listed(dict.fromkeys(getattr(each, part) for each in group), 4, "; ")
                for part in ("contestant", "adversary", "game", "weights")
            )
        )
        for reason, group in groups.items()
    }


def _versus_text(versus: Comparison | None) -> str:
    if versus is None:
        return ""
    return "worse" if versus.winner == versus.second else versus.verdict


def contestant_columns(table: Leaderboard) -> dict[str, list[str]]:
    """Those of the table of contestants that have something to say."""
    rows, places = table.contestants, table.places
    comparisons = {(c.first, c.second): c for c in table.comparisons}
    below = [*(row.name for row in rows[1:]), ""]
    columns = {
        "#": [str(row.rank or "-") for row in rows],
        "contestant": [row.name for row in rows],
        "mean [95%]": [estimate_text(row.mean, places) for row in rows],
        "worst mean": [range_text(row.worst, places) if row.worst else "-" for row in rows],
        "worst found": [row.worst_found.headline if row.worst_found else "-" for row in rows],
        "missed": [share_text(None if table.rank_by == "misses" else r.miss_ratio) for r in rows],
        "forfeits": [str(row.forfeits or "-") for row in rows],
        "a move": [seconds_text(row.seconds_per_move) for row in rows],
        "vs next": [
            _versus_text(comparisons.get((row.name, name)))
            for row, name in zip(rows, below, strict=True)
        ],
    }
    return {name: cells for name, cells in columns.items() if name == "#" or {*cells} - {"", "-"}}


def _table_text(table: Leaderboard) -> Iterator[str]:
    by = "" if table.rank_by == "ratio" else f", by {score_name(table)}"
    yield wrapped(f"{heading(table)}{by}:")
    said, certain = verdict(table), certainty(table)
    yield wrapped(
        said if len(said) <= screen_width() else said.replace(f" {certain}", f"\n{certain}")
    )
    if table.rounds_needed:
        yield wrapped(shortness(table))
    columns = contestant_columns(table)
    columns.pop("worst found", None)  # It is below, with its loop.
    width = sum(2 + max(map(len, [name, *cells])) for name, cells in columns.items()) - 2
    if width > screen_width() and "vs next" in columns:
        columns["vs next"] = [_SHORTER.get(cell, cell) for cell in columns["vs next"]]
    names = list(columns)
    yield text_table(
        [names, *zip(*columns.values(), strict=True)],
        right=[at for at, name in enumerate(names) if name not in _TEXT_COLUMNS],
        spare=[names.index(name) for name in ("a move", "worst mean", "missed") if name in names],
    )
    if table.attacks:
        yield wrapped(f"Attacked {attacked_board(table)}:")
        headlines = ["worst found", *(attack.headline for attack in table.attacks.values())]
        used = max(map(len, ["contestant", *table.attacks])) + max(map(len, headlines))
        room = max(screen_width() - used - 4, 24)
        found = [
            [name, attack.headline, shorten(attack.witness_text, room, placeholder=" ...")]
            for name, attack in table.attacks.items()
        ]
        yield text_table([["contestant", "worst found", "on"], *found])
    forced = [
        [
            str(a.rank),
            f"{a.name} *" if a.adaptive else a.name,
            estimate_text(a.forced, table.places),
            str(a.forfeits),
        ]
        for a in table.adversaries
    ]
    yield text_table([["#", "adversary", "forces [95%]", "forfeits"], *forced], right=(0, 3))


def _notes(standings: "Standings") -> Iterator[str]:
    for reason, who in skips_by_reason(standings).items():
        yield f"Skipped {who}: {reason}"
    for absent in standings.not_entered:
        yield f"Not entered: {absent.name} ({absent.role}): {absent.reason.splitlines()[0]}"
    yield completeness(standings).replace(" Run the", "\nRun the")


def standings_text(standings: "Standings") -> str:
    tables = standings.tables
    parts = ["\n".join(_table_text(table)) for table in tables]
    if any(adversary.adaptive for table in tables for adversary in table.adversaries):
        parts.append(wrapped(f"* {ADAPTIVE_NOTE}"))
    if any(table.attacks for table in tables):
        parts.append(wrapped(ATTACK_NOTE))
    return "\n\n".join([*parts, "\n".join(wrapped(note, "  ") for note in _notes(standings))])


def standings_html(standings: "Standings") -> str:
    parts = []
    for table in standings.tables:
        columns = contestant_columns(table)
        caption = f"{heading(table)}, by {score_name(table)}: {verdict(table)}"
        parts.append(html_table(caption, list(zip(*columns.values(), strict=True)), list(columns)))
    *others, last = _notes(standings)
    short = dict.fromkeys(shortness(table) for table in standings.tables if table.rounds_needed)
    return "".join(parts) + html_table(last, [[note] for note in (*short, *others)])
