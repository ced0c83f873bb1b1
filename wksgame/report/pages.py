"""Rendering a template to one self-contained file."""

import contextlib
import os
from pathlib import Path

import jinja2

from ..errors import BadInput
from ..text import printable
from . import wording


def write_page(template: str, path: Path, **values: object) -> None:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    page = environment.get_template(template).render(words=wording, **values)
    draft = path.with_name(f".{path.name}.{os.getpid()}")  # A failed write leaves the old page.
    try:
        draft.write_text(page, encoding="utf-8", errors="replace")
        draft.replace(path)
    except OSError as error:
        with contextlib.suppress(OSError):
            draft.unlink()
        raise BadInput(f"can't write {path}: {error.strerror}") from None
