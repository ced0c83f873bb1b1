"""The pages that may be handed out: the standings, and each entrant's own feedback.

The templates get only redacted data, so that no secret can reach a page.
"""

import os
from pathlib import Path

import attrs

from ...attacks.result import Attack
from ...errors import BadInput
from ...files import make_folder
from ...tournament.standings.comparisons import Comparisons
from ...tournament.standings.leaderboards import Leaderboard
from ...tournament.standings.standings import Standings, standings_of
from ...tournament.store.results import reading
from ..pages import render_page, write_page
from .feedback import gather_feedback
from .feedback_files import replace_feedback_pages
from .redaction import PublicNames, file_stem

INDEX_NAME = "index.html"
FEEDBACK_FOLDER = "feedback"


def _without_secrets(attack: Attack) -> Attack:
    return attrs.evolve(
        attack, agents={}, prefix=[], loop=[], seed="", command="", notes=[], run=None
    )


def _public_table(table: Leaderboard, names: PublicNames) -> Leaderboard:
    contestants = [
        attrs.evolve(
            c,
            name=names.of_contestant(table.game, c.name),
            worst_adversary=c.worst_adversary and names.of(c.worst_adversary),
            against={names.of(label): score for label, score in c.against.items()},
            worst_found=c.worst_found and _without_secrets(c.worst_found),
            mean_above_worst_found=None,  # It names an adversary by its private label.
        )
        for c in table.contestants
    ]
    assert isinstance(table.comparisons, Comparisons)
    comparisons = attrs.evolve(table.comparisons, names=[c.name for c in contestants])
    adversaries = [attrs.evolve(a, name=names.of(a.name)) for a in table.adversaries]
    return attrs.evolve(
        table, contestants=contestants, adversaries=adversaries, comparisons=comparisons
    )


def _public_standings(standings: Standings, names: PublicNames) -> Standings:
    return attrs.evolve(
        standings,
        scenario=file_stem(standings.scenario),
        seed="",
        tables=[_public_table(table, names) for table in standings.tables],
        overview=[_public_table(table, names) for table in standings.overview],
        skipped=[],
        not_entered=[],
    )


def write_public(results: str | os.PathLike[str], folder: str | os.PathLike[str]) -> int:
    """Write the pages of the tournament in `results` to `folder`, and count the entrants."""
    if Path(results).resolve().is_relative_to(Path(folder).resolve()):
        raise BadInput(f"{folder} holds the tournament's secrets; choose another folder")
    with reading(results) as store:
        names, seed = PublicNames(store), store.setting("seed")
        standings = _public_standings(standings_of(store), names)
        feedback = gather_feedback(store, standings, names)
    make_folder(folder, FEEDBACK_FOLDER)
    shared = {"scenario": standings.scenario, "repeats": standings.complete_repeats}
    pages = {
        name: render_page("feedback.html", name=name, own=own, **shared)
        for name, own in feedback.items()
    }
    replace_feedback_pages(Path(folder, FEEDBACK_FOLDER), pages, seed)
    write_page("public.html", Path(folder, INDEX_NAME), standings=standings)
    return len(feedback)
