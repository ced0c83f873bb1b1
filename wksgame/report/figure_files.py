"""Writing a report's figures as SVG and PDF files, for a paper."""

import os
import re
import warnings
from collections.abc import Callable
from pathlib import Path

from ..errors import BadInput
from ..files import write_atomically
from ..text import listed
from ..tournament.standings.standings import standings_of
from ..tournament.store.results import reading
from .charts import all_figures
from .details import ReportDetails

# The converter's own font has Latin, Greek, Cyrillic, common punctuation and these symbols.
_NEEDS_ANOTHER_FONT = re.compile("[^\0-\u0513\u1e00-\u2026≥]")


def write_figures(results: str | os.PathLike[str], folder: str | os.PathLike[str]) -> int:
    """Write each figure of the tournament in `results` to `folder`, and count the figures."""
    svg_to_pdf = _converter()
    with reading(results) as store:
        standings = standings_of(store)
        figures = all_figures(standings, ReportDetails(store, standings.complete_repeats))
    if not figures:
        raise BadInput(f"there is nothing to draw, since {results} has no complete repeat")
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise BadInput(f"can't write to {folder}: {error.strerror}") from None
    stems: set[str] = set()
    for figure in figures:
        stem, count = figure.file_stem, 1
        while stem in stems:
            count += 1
            stem = f"{figure.file_stem}-{count}"
        stems.add(stem)
        write_atomically(Path(folder, f"{stem}.svg"), [figure.svg()])
        # The converter makes a point of each pixel, so it is given the size without a unit.
        write_atomically(Path(folder, f"{stem}.pdf"), [svg_to_pdf(str(figure.svg(unit="")))])
    if letters := {c for figure in figures for c in _NEEDS_ANOTHER_FONT.findall(figure.content)}:
        warnings.warn(
            f"check the PDF files: {listed(sorted(letters), 5)} may appear as empty boxes, unless "
            "a font that has them is installed",
            stacklevel=2,
        )
    return len(figures)


def _converter() -> Callable[[str], bytes]:
    try:
        import vl_convert
    except ImportError:
        raise BadInput(
            "--figures needs a converter for its PDF files, which is wksgame's extra `figures`: "
            "pip install vl-convert-python. Without it, the report has a link at each figure that "
            "saves it as SVG"
        ) from None
    return vl_convert.svg_to_pdf
