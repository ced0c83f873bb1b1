"""The sentences and tables that show standings in the terminal, in notebooks and on HTML pages."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from textwrap import shorten

from ...formatting import bound_text, estimate_text, number_text, ratio_formula
from ...game.messages import ENDED_EARLY, LOG_HEADING
from ...model.exact import decimal_text, fraction_text
from ...text import html_table, listed, pluralize, printable, screen_width, text_table, wrapped
from . import columns
from . import leaderboards as verdicts
from .leaderboards import Leaderboard, Skipped, StandingsData

ADAPTIVE_NOTE = (
    "Adaptive: this adversary sees the agent's answers, so the guarantees proven for randomized "
    "agents don't apply against it."
)
# By whether the agent is randomized.
AGENT_KINDS = {False: "without random choices", True: "with random choices"}
_LONGEST_REASON = 240
_NODE_FOOTER = re.compile(r"\(Use `node --trace-|Node\.js v\d")
# Python writes `  File "/a/b.py", line 3`, and Node writes `/a/b.js:3` on a line of its own.
_SOURCE_LINE = re.compile(
    r'^(?:  File "|/|file:)(.{1,500}?)(?:", line |:)(\d{1,9})(?:, in .*)?$', re.M
)
_LIBRARY_PATH = re.compile(
    r"[/\\](lib(64)?[/\\]python|site-packages|node_modules|wksgame[/\\]model)|^<"
)
_ERROR_LINE = re.compile(r"(?i)error|exception|panic|fatal|not found|no such|denied")
_DROPPED_IF_NARROW = (columns.TIME, columns.WORST_AVERAGE, columns.MISS_RATIO)  # In this order.
_PHRASE_BEFORE_RIVALS = {
    verdicts.TIE: "tied with",
    verdicts.WITHIN_MARGIN: "within the margin of",
    verdicts.TOO_CLOSE: "too close to call against",
    verdicts.TOO_SHORT: "too short to tell against",
}


def lead_certainty(table: Leaderboard) -> str:
    """A phrase that says how certain the lead is, such as "tied with lru"."""
    if table.leader is None:
        return "no contestant has a score against every adversary"
    if sum(bool(contestant.rank) for contestant in table.contestants) == 1:
        return "unopposed"
    by_verdict: dict[str, list[str]] = {}
    for comparison in table.open_comparisons:
        by_verdict.setdefault(comparison.verdict, []).append(comparison.second)
    parts = [
        f"{_PHRASE_BEFORE_RIVALS.get(verdict, 'not shown to beat')} {listed(rivals, 3, '; ')}"
        for verdict, rivals in by_verdict.items()
    ]
    return ", ".join(parts) or "clear of every ranked rival"


def too_short_warning(table: Leaderboard) -> str:
    return (
        "These matches are too short for their weights, so scores depend on rare moves of the "
        f"heaviest server. Play at least {decimal_text(table.rounds_needed or 0)} rounds."
    )


def verdict(table: Leaderboard, line_width: int | None = None) -> str:
    """Who leads and how certain that is, on two lines if one would exceed `line_width`."""
    certainty = lead_certainty(table)
    if table.leader is None:
        return certainty
    leader = f"{table.leader.name} {'leads' if table.rivals else 'wins'},"
    fits = line_width is None or len(leader) + 1 + len(certainty) <= line_width
    return f"{leader} {certainty}" if fits else f"{leader}\n{certainty}"


def attack_setting(table: Leaderboard) -> str:
    """How many points the table's attacks used, and the best possible ratio there, if known."""
    value, randomized = table.best_deterministic, table.best_randomized
    best = [f"{fraction_text(value)} for a deterministic agent"] if value else []
    if randomized:
        figure = bound_text(randomized, outwards=True)
        best.append(f"{figure} for a randomized {'one' if best else 'agent'}")
    elif best and any(each.randomized for each in table.attacks.values()):
        best.append("not known for a randomized one")
    points = f"on {table.attack_board}"
    return f"{points}, where the best possible is {', and '.join(best)}" if best else points


def shortfall_warnings(table: Leaderboard) -> Iterator[str]:
    """A sentence for each contestant whose mean is clearly above what the attack found."""
    for row in table.contestants:
        if (higher := row.mean_above_worst_found) and (attack := row.worst_found):
            comparison = (
                f"its mean against {higher.adversary} is {number_text(higher.mean)} on "
                f"{pluralize(higher.points, 'point')}, and the attack found "
                f"{number_text(attack.found or 0)} on {pluralize(attack.points, 'point')}"
            )
            if attack.upper is not None and higher.mean > attack.upper:
                yield (
                    f"The attack's bound doesn't cover the matches of {row.name}: {comparison}. "
                    "The bound is for the long run, and for that many points only."
                )
            else:
                yield f"The search fell short for {row.name}: {comparison}."


def ranking_basis(standings: StandingsData) -> str:
    done, planned = standings.complete_repeats, standings.repeats
    if standings.all_skipped:
        return "Every pairing was skipped."
    if standings.stopped_early:
        return f"Settled after {done:,} of {planned:,} repeats; lower scores are better."
    if done == planned:
        return f"Ranked on {pluralize(done, 'repeat')}; lower scores are better."
    return f"Ranked on the {done:,} complete repeats of {planned:,}; lower scores are better."


def status_sentences(standings: StandingsData) -> Iterator[str]:
    """For the organiser: how many repeats were ranked, and how to finish any work that remains."""
    yield ranking_basis(standings)
    is_over = standings.all_skipped or standings.stopped_early
    if not is_over and standings.complete_repeats < standings.repeats:
        yield "Run the same command to play more."
    elif to_do := standings.attacks_to_do:
        yield f"Run the same command for the {pluralize(to_do, 'attack')} still to do."
    elif any(
        comparison.verdict == verdicts.TOO_CLOSE
        for table in standings.overview
        for comparison in table.open_comparisons
    ):
        yield (
            "More repeats may tell the leaders apart: run the same command with --repeats "
            f"{max(4 * standings.repeats, 10)}, or raise `repeats` in the scenario."
        )


def score_name(table: Leaderboard) -> str:
    cost = "pattern cost" if table.game == "spc" else "cost"
    names = {"cost": f"{cost} per request", "misses": "the miss ratio"}
    names["total"] = f"total {ratio_formula(table.game).replace('/ ', '/ total ')}"
    return names.get(table.rank_by, ratio_formula(table.game))


def average_name(table: Leaderboard) -> str:
    names = {"misses": "average miss ratio", "total": score_name(table)}
    return names.get(table.rank_by, f"average {score_name(table)}")


def forced_heading(table: Leaderboard) -> str:
    """The heading for the contestants' mean score against an adversary."""
    return "mean ratio forced" if table.ranks_by_ratio else "mean score forced"


def heading(table: Leaderboard) -> str:
    return f"{table.game} game, weights {table.weights}{table.setting.suffix}"


def prediction_error_text(error: float) -> str:
    return f"{number_text(error)} rounds from the truth, on average."


def predictor_notes(table: Leaderboard) -> Iterator[str]:
    if table.prediction_error is not None:
        yield f"Prediction error: {prediction_error_text(table.prediction_error)}"
    yield from predictor_faults(table)


def predictor_faults(*tables: Leaderboard) -> Iterator[str]:
    counts: Counter[str | None] = Counter()
    for table in tables:
        counts[table.setting.predictor] += table.predictor_forfeits or 0
    for name, count in (+counts).items():
        yield (
            f"The predictor {name} forfeited {pluralize(count, 'time')}. That is no contestant's "
            "fault, and those repeats count for nobody in that table."
        )


def caption(table: Leaderboard) -> str:
    return f"{heading(table)}, by {score_name(table)}: {verdict(table)}"


def skips_by_reason(standings: StandingsData) -> Iterator[tuple[str, str]]:
    """Each distinct reason for a skip, with a phrase that lists who was skipped for that reason."""
    groups: dict[str, list[Skipped]] = {}
    for skipped in standings.skipped:
        groups.setdefault(skipped.reason, []).append(skipped)
    for reason, group in groups.items():
        contestants, adversaries, games, weights = (
            listed(dict.fromkeys(getattr(each, field) for each in group), 4, "; ")
            for field in ("contestant", "adversary", "game", "weights")
        )
        who = f"{contestants} against {adversaries} in {games} at {weights}"
        if any(settings := dict.fromkeys(each.setting for each in group)):
            who += f", with {listed(map(str, settings), 2, '; ')}"
        yield reason, who


def worst_case_notes(tables: Iterable[Leaderboard]) -> list[str]:
    """The note that explains these tables' worst cases, if they have any."""
    attacks = [attack for table in tables for attack in table.attacks.values()]
    return [f"The worst case is {columns.worst_case_meaning(attacks)}"] if attacks else []


def _contestants_text(table: Leaderboard) -> str:
    # The attacks have a table of their own.
    figures = [*(c for c in columns.PRINTED if c is not columns.WORST_CASE), columns.TIME]
    shown = columns.shown(table, *figures, columns.VERSUS)
    rows = columns.text_rows(shown)
    if sum(2 + max(map(len, cells)) for cells in zip(*rows, strict=True)) - 2 > screen_width():
        # To save columns from being dropped, put headings on two lines and shorten the verdicts.
        shown = columns.shown(table, *figures, columns.BRIEF_VERSUS)
        split = [
            c.heading.rsplit(" ", 1) if c in _DROPPED_IF_NARROW else ["", c.heading] for c in shown
        ]
        rows = [*zip(*split, strict=True), *columns.text_rows(shown)[1:]]
    droppable = [list(shown).index(column) for column in _DROPPED_IF_NARROW if column in shown]
    # The upper heading line is empty if all those columns were dropped anyway.
    return text_table(rows, columns.right_aligned(shown), droppable).lstrip("\n")


def _attacks_text(table: Leaderboard) -> str:
    rows = [[columns.CONTESTANT.heading, columns.WORST_CASE.heading]]
    rows += [[name, attack.headline] for name, attack in table.attacks.items()]
    used = sum(2 + max(map(len, cells)) for cells in zip(*rows, strict=True))
    room = max(screen_width() - used, 24)
    inputs = (shorten(a.witness_text, room, placeholder=" ...") for a in table.attacks.values())
    return text_table([[*row, last] for row, last in zip(rows, ["requests", *inputs], strict=True)])


def _leaderboard_text(table: Leaderboard) -> Iterator[str]:
    by = "" if table.rank_by == "ratio" else f", by {score_name(table)}"
    yield wrapped(f"{heading(table)}{by}:")
    yield wrapped(verdict(table, screen_width()))
    if table.rounds_needed:
        yield wrapped(too_short_warning(table))
    yield _contestants_text(table)
    yield from map(wrapped, predictor_notes(table))
    if table.attacks:
        yield wrapped(f"Attacked {attack_setting(table)}:")
        yield _attacks_text(table)
        yield from (wrapped(warning, "  ") for warning in shortfall_warnings(table))
    rows = [[columns.RANK.heading, "adversary", f"{forced_heading(table)} [95%]", "forfeits"]]
    for a in table.adversaries:
        name = f"{a.name} *" if a.adaptive else a.name
        rows.append([str(a.rank), name, estimate_text(a.forced, table.places), str(a.forfeits)])
    yield text_table(rows, right=(0, 3))


def brief_reason(message: str) -> str:
    """A fault's message as one short line. If a process just ended, its log has the cause."""
    headline, _, details = message.partition("\n")
    log = details.partition(LOG_HEADING)[2].splitlines()
    log = [line for line in log if line.strip() and not _NODE_FOOTER.match(line)]
    if log and headline.endswith(ENDED_EARLY):
        errors = (line for line in log[::-1] if _ERROR_LINE.search(line) and not line[0].isspace())
        headline += f"; its log says: {next(errors, log[-1])}"
    line = " ".join(printable(headline).split())
    return line if len(line) <= _LONGEST_REASON else f"{line[:_LONGEST_REASON]} ..."


def _place_of_error(message: str) -> str:
    """Words such as ` (mine.py, line 3)`, if a traceback or Node's log in the message says so."""
    places = _SOURCE_LINE.findall(message)
    own = [(file, line) for file, line in places if not _LIBRARY_PATH.search(file)]
    return printable(f" ({os.path.basename(own[-1][0])}, line {own[-1][1]})") if own else ""


def absence_notes(standings: StandingsData) -> Iterator[str]:
    for reason, who in skips_by_reason(standings):
        yield f"Skipped {who}: {reason}"
    for agent in standings.not_entered:
        reason = brief_reason(agent.reason) + _place_of_error(agent.reason)
        yield f"Not entered: {agent.name} ({agent.role}): {reason}"


def closing_notes(standings: StandingsData) -> str:
    notes = [*absence_notes(standings), *status_sentences(standings)]
    return "\n".join(wrapped(note, "  ") for note in notes)


def standings_text(standings: StandingsData) -> str:
    tables = standings.tables
    parts = ["\n".join(_leaderboard_text(table)) for table in tables]
    if any(adversary.adaptive for table in tables for adversary in table.adversaries):
        parts.append(wrapped(f"* {ADAPTIVE_NOTE}"))
    parts += map(wrapped, worst_case_notes(tables))
    return "\n\n".join([*parts, closing_notes(standings)])


def standings_html(standings: StandingsData) -> str:
    parts = []
    for table in standings.tables:
        shown = columns.shown(table, *columns.PRINTED, columns.TIME, columns.VERSUS)
        header, *rows = columns.text_rows(shown)
        title = ". ".join(filter(None, [caption(table), " ".join(predictor_notes(table))]))
        parts.append(html_table(title, rows, header))
    warnings = dict.fromkeys(too_short_warning(t) for t in standings.tables if t.rounds_needed)
    on_attacks = [warning for table in standings.tables for warning in shortfall_warnings(table)]
    on_attacks += worst_case_notes(standings.tables)
    notes = [[note] for note in (*warnings, *on_attacks, *absence_notes(standings))]
    return "".join(parts) + html_table(" ".join(status_sentences(standings)), notes)
