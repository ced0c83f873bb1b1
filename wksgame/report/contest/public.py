"""The pages that may be handed out: the standings, and each entrant's own feedback.

The templates get only redacted data, so that no secret can reach a page.
"""

import os
import re
import warnings
from collections.abc import Mapping
from pathlib import Path

import attrs

from ...attacks.result import Attack
from ...errors import BadInput
from ...files import has_checksum, is_unchanged, make_folder, write_with_checksum
from ...game.seeds import derived_seed
from ...text import listed
from ...tournament.standings.comparisons import Comparisons
from ...tournament.standings.leaderboards import Leaderboard
from ...tournament.standings.standings import Standings, standings_of
from ...tournament.store.results import reading
from ..pages import render_page, write_page
from .feedback import gather_feedback
from .redaction import PublicNames, file_stem

INDEX_NAME = "index.html"
FEEDBACK_FOLDER = "feedback"
_PAGE_NAME = re.compile(r"[\w-]*-[0-9a-f]{12}\.html")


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
            swept=(),
        )
        for c in table.contestants
    ]
    assert isinstance(table.comparisons, Comparisons)
    comparisons = attrs.evolve(table.comparisons, names=[c.name for c in contestants])
    adversaries = [attrs.evolve(a, name=names.of(a.name), swept=()) for a in table.adversaries]
    return attrs.evolve(
        table,
        contestants=contestants,
        adversaries=adversaries,
        comparisons=comparisons,
        setting=names.of_setting(table.setting),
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


def replace_feedback_pages(folder: Path, pages: Mapping[str, str], seed: str) -> None:
    """Write each entrant's page, and delete the old pages that are just as wksgame wrote them."""
    new = {folder / _file_name(entrant, seed): html for entrant, html in pages.items()}
    old = [path for path in sorted(folder.iterdir()) if _PAGE_NAME.fullmatch(path.name)]
    unchanged = set(filter(is_unchanged, old))
    for path in old:
        if path in new and path not in unchanged and has_checksum(path):
            raise BadInput(f"{path} has been edited; move or delete it, or choose another folder")
    for path in unchanged - new.keys():
        path.unlink()
    for path, html in new.items():
        write_with_checksum(path, html)
    if kept := [path.name for path in old if path not in unchanged and path not in new]:
        warnings.warn(
            f"{folder} also holds pages that are not from these results, which stay because they "
            f"may have your changes: {listed(kept, 5)}",
            stacklevel=3,
        )


def _file_name(entrant: str, seed: str) -> str:
    """A feedback page is private: nothing links to it, and its name depends on the seed."""
    slug = re.sub(r"[^\w-]+", "-", entrant).strip("-")[:40]
    return f"{slug}-{derived_seed(seed, f'page|{entrant}')[:12]}.html"
