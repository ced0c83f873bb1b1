"""Writing a report's figures as SVG and PDF files, for a paper."""

import os
import re
import warnings
from collections.abc import Iterable
from pathlib import Path

from ...errors import BadInput
from ...files import make_folder, write_atomically
from ...text import listed
from ...tournament.standings.standings import standings_of
from ...tournament.store.results import reading
from ..details import ReportDetails
from .choosing import all_figures
from .svg import Figure

# The converter's own font has Latin, Greek, Cyrillic, common punctuation and these symbols.
_NEEDS_ANOTHER_FONT = re.compile("[^\0-\u0513\u1e00-\u2026≥]")


def write_figures(results: str | os.PathLike[str], folder: str | os.PathLike[str]) -> int:
    """Write each figure of the tournament in `results` to `folder`, and count the figures."""
    with reading(results) as store:
        standings = standings_of(store)
        figures = all_figures(standings, ReportDetails(store, standings.complete_repeats))
    if not figures:
        raise BadInput(f"there is nothing to draw, since {results} has no complete repeat")
    make_folder(folder)
    by_stem = _by_file_stem(figures)
    for stem, figure in by_stem.items():
        write_atomically(Path(folder, f"{stem}.svg"), [figure.svg()])
    try:
        from vl_convert import svg_to_pdf
    except ImportError:
        raise BadInput(
            f"the figures are in {folder} as SVG, but PDF files need the one package in "
            "wksgame's extra `figures`; run `pip install vl-convert-python`, and then this command "
            "again"
        ) from None
    for stem, figure in by_stem.items():
        # The converter makes a point of each pixel, so it is given the size without a unit.
        write_atomically(Path(folder, f"{stem}.pdf"), [svg_to_pdf(str(figure.svg(unit="")))])
    if letters := {c for figure in figures for c in _NEEDS_ANOTHER_FONT.findall(figure.content)}:
        warnings.warn(
            f"check the PDF files: {listed(sorted(letters), 5)} may appear as empty boxes, unless "
            "a font that has them is installed",
            stacklevel=2,
        )
    return len(figures)


def _by_file_stem(figures: Iterable[Figure]) -> dict[str, Figure]:
    """Titles that differ only in punctuation, in case or far from their start get a number."""
    by_stem: dict[str, Figure] = {}
    for figure in figures:
        stem, count = figure.file_stem, 1
        while stem in by_stem:
            count += 1
            stem = f"{figure.file_stem}-{count}"
        by_stem[stem] = figure
    return by_stem
