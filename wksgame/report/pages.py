"""Rendering a template to one self-contained file."""

from pathlib import Path

import jinja2

from ..files import write_whole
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
    write_whole(path, [environment.get_template(template).render(words=wording, **values)])
