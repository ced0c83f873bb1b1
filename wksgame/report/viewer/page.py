"""Building the replay viewer, an HTML page that steps through the rounds of one match."""

import html
import os
import re
import warnings
from collections.abc import Iterable

import attrs

from ...errors import BadInput, LimitExceeded
from ...files import check_replaceable, write_atomically
from ...hosts.config import PathLike
from ...loading.sources import check_not_an_input
from ...loading.spec import AgentSpec
from ...match.config import MatchConfig, TraceFile
from ...match.history import KEPT_ROUNDS
from ...match.record import referee_record
from ...match.result import Result, history_of, seats_in
from ...model.rules import Rules
from ...text import short_repr
from ..pages import render_page
from .rounds import RoundCollector, check_servers

MAX_ROUNDS = KEPT_ROUNDS


@attrs.frozen(repr=False)
class Viewer:
    """A match's replay page. A notebook shows it in an iframe, isolated from its own scripts."""

    html: str
    result: Result

    def __repr__(self) -> str:
        return f"<Viewer of {self.result!r}>"

    def _repr_html_(self) -> str:
        attributes = 'sandbox="allow-scripts" style="width:100%;height:820px;border:0"'
        return f'<div><iframe {attributes} srcdoc="{html.escape(self.html)}"></iframe></div>'

    def write(self, page: PathLike) -> None:
        """Write the page to a file."""
        write_atomically(page, [self.html])


def viewer_of(match: Result | PathLike, rounds: str | None, *, opt: bool = True) -> Viewer:
    """The viewer of a result or a record file. `rounds` is a range such as "500-1500".

    `opt` tells whether to work out and draw the optimum's moves.
    """
    collector = RoundCollector(*parse_range(rounds))
    if not isinstance(match, Result):
        result, keys = referee_record(match, [collector])
    elif history := history_of(result := match):
        keys = history.keys
        observe = collector.begin(Rules(result.weights, result.points), seats_in(result))
        observe(history.played)
        if len(history.points) < min(collector.first, result.rounds):
            raise BadInput(f"there is no round {collector.first:,} in this result; view its record")
    else:
        raise BadInput("this result has kept no rounds; view its record instead")
    collector.end(result)
    data = collector.data(result, keys, collector.best_schedule(result) if opt else None)
    if rounds is None and result.rounds > MAX_ROUNDS:
        warnings.warn(
            f"drew the first {MAX_ROUNDS:,} rounds; for others, view a record with "
            "--rounds FIRST-LAST",
            stacklevel=3,
        )
    return Viewer(render_page("viewer.html", match=data, witness=None), result)


def check_page_path(
    page: str, agents: Iterable[AgentSpec], *inputs: PathLike, output: str | None = None
) -> None:
    """Refuse a path that can't be written, or is that of an input or of the other `output`."""
    check_replaceable(page)
    check_not_an_input(page, agents, *inputs)
    if output is not None and os.path.realpath(page) == os.path.realpath(output):
        raise BadInput(f"the page would overwrite {output}; give --html a file of its own")


def check_page_of(
    config: MatchConfig, page: str, *inputs: PathLike, output: str | None = None
) -> None:
    """Before a match is played, refuse whatever would keep its page from being written."""
    traces = [config.trace.path] if isinstance(config.trace, TraceFile) else []
    check_page_path(page, config.agents.values(), *traces, *inputs, output=output)
    check_servers(len(config.weights), has_levels=config.game != "wks")


def parse_range(text: str | None) -> tuple[int, int]:
    if text is None:
        return 1, MAX_ROUNDS
    found = re.fullmatch(r"\s*([0-9]{1,18})\s*(?:-|:|\.\.)\s*([0-9]{1,18})\s*", text)
    if not found or not 1 <= int(found[1]) <= int(found[2]):
        raise BadInput(f"--rounds takes a range from 1, such as 500-1500, not {short_repr(text)}")
    if int(found[2]) - int(found[1]) >= MAX_ROUNDS:
        raise LimitExceeded(f"a page has a limit of {MAX_ROUNDS:,} rounds")
    return int(found[1]), int(found[2])
