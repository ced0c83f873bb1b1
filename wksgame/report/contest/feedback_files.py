"""The files of the feedback pages: naming them, and replacing those of an earlier hand-out."""

import re
import warnings
from collections.abc import Mapping
from pathlib import Path

from ...errors import BadInput
from ...game.seeds import derived_seed
from ...text import listed
from ..checksums import has_checksum, is_unchanged, write_with_checksum

_PAGE_NAME = re.compile(r"[\w-]*-[0-9a-f]{12}\.html")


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
