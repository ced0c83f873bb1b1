"""Rendering a Jinja template as one self-contained HTML page."""

import functools
import re
from pathlib import Path

import jinja2
from markupsafe import Markup, escape

from .. import formatting
from ..files import write_atomically
from ..text import pluralize, printable
from ..tournament.standings import columns, summary, wording
from .charts import choosing as charts
from .charts import drawing, grids

_LONGEST_WORD = 24


def _breakable(name: str) -> Markup:
    """Let a long name wrap after punctuation, and inside a word only if the word is very long."""
    marked = re.sub(rf"[,/:_]|[^\W_]{{{_LONGEST_WORD}}}", "\\g<0>\0", printable(name))
    return Markup("<wbr>").join(map(escape, marked.split("\0")))


def _with_code(sentences: str) -> Markup:
    """Our own sentences, with what stands between backticks set as code."""
    return Markup(re.sub("`(.*?)`", r"<code>\1</code>", str(escape(sentences))))


@functools.cache
def _environment() -> jinja2.Environment:
    packages = (__package__, f"{__package__}.contest", f"{__package__}.viewer")
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader([jinja2.PackageLoader(package) for package in packages]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters["breakable"] = _breakable
    environment.filters["with_code"] = _with_code
    modules = {"wording": wording, "formatting": formatting, "charts": charts, "grids": grids}
    environment.globals.update(modules, pluralize=pluralize, grid_figure=drawing.grid_figure)
    environment.globals.update(columns=columns, conclusions_of=summary.conclusions_of)
    return environment


def render_page(template: str, **values: object) -> str:
    return _environment().get_template(template).render(**values)


def write_page(template: str, path: Path, **values: object) -> None:
    write_atomically(path, [render_page(template, **values)])
