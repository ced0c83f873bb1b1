"""The shaded tables of a tournament's report. In every one, orange means worse."""

from collections.abc import Callable, Mapping
from typing import TypeAlias

from ...formatting import bound_text, interval_text, number_text
from ...tournament.standings.leaderboards import (
    FEWER_FORFEITS,
    TIE,
    WITHIN_MARGIN,
    Comparison,
    Leaderboard,
)
from ...tournament.standings.wording import forced_heading, heading
from ..details import FactoredRatio
from .drawing import Grid, GridCell, best_only_note
from .scales import Scale
from .svg import BLUE, ORANGE

# Gives the ID of the match that a cell links to, from the cell's table, contestant and adversary.
# None in place of a name stands for any contestant, or any adversary.
MatchLink: TypeAlias = Callable[[Leaderboard, str | None, str | None], str | None]

# A loss is the stronger shade, so that in grey too the darker cell is the worse one.
_WIN_SHADE, _LOSS_SHADE = (BLUE, 0.2), (ORANGE, 0.6)
_MOST_COLUMNS = 20
_MOST_HEAD_TO_HEAD = 40
MOST_PRINTED_HEAD_TO_HEAD = 10
_SHADING_NOTE = "A stronger shade is a higher, and so worse, score."


def no_link(table: Leaderboard, contestant: str | None, adversary: str | None) -> None:
    """The `MatchLink` of public pages, which must not reveal matches."""


def no_witness(table: Leaderboard, contestant: str) -> None:
    """As `no_link`, for the inputs that attacks found."""


def _shade(scale: Scale, score: float) -> tuple[str, float]:
    return ORANGE, round(0.04 + 0.66 * scale(score), 2)


def heat_map(table: Leaderboard, link: MatchLink) -> Grid:
    """Each contestant's mean score against each adversary."""
    means = [mean for each in table.contestants for mean in each.against.values() if mean]
    scale, places = Scale.around(mean.upper for mean in means), table.places
    rows = []
    for contestant in table.contestants:
        cells = []
        for adversary in table.adversaries:
            match = link(table, contestant.name, adversary.name)
            if mean := contestant.against.get(adversary.name):
                shade = _shade(scale, mean.upper)
                cells.append(GridCell(bound_text(mean, places), "", shade, match))
            else:
                text = "no score" if adversary.name in contestant.against else "skipped"
                cells.append(GridCell(text, match=match))
        rows.append((contestant.name, cells))
    forced = [
        GridCell(
            bound_text(each.forced, places) if each.forced else "-",
            f"forfeits: {each.forfeits}" if each.forfeits else interval_text(each.forced, places),
            match=link(table, None, each.name),
        )
        for each in table.adversaries
    ]
    rows.append((forced_heading(table), forced))
    columns = [a.name + " (adaptive)" * a.adaptive for a in table.adversaries]
    if len(columns) > max(_MOST_COLUMNS, len(rows)):  # A page scrolls down more easily than across.
        names, by_row = zip(*rows, strict=True)
        rows = [(name, cells) for name, *cells in zip(columns, *by_row, strict=True)]
        columns = list(names)
    title = f"Against each adversary, {heading(table)}"
    return Grid(title, "", columns, rows, _SHADING_NOTE, table.setting)


def factor_grid(
    table: Leaderboard, ratios: Mapping[tuple[str, str], FactoredRatio], link: MatchLink
) -> Grid | None:
    """The ratio of each SPC agent with each RSP agent, and the factor that each contributes."""
    if table.game != "composed" or not ratios:
        return None
    scale = Scale.around(mean.ratio.upper for mean in ratios.values())
    spc_agents, rsp_agents = (list(dict.fromkeys(pair[at] for pair in ratios)) for at in (0, 1))

    def cell(spc: str, rsp: str) -> GridCell:
        match = link(table, f"{spc} + {rsp}", None)
        if not (mean := ratios.get((spc, rsp))):
            return GridCell("no score", match=match)
        factors = f"{bound_text(mean.spc)} \N{MULTIPLICATION SIGN} {bound_text(mean.rsp)}"
        return GridCell(bound_text(mean.ratio), factors, _shade(scale, mean.ratio.upper), match)

    rows = [(spc, [cell(spc, rsp) for rsp in rsp_agents]) for spc in spc_agents]
    note = f"Under each ratio is SPC's factor times RSP's. {_SHADING_NOTE}"
    return Grid(
        f"Ratios as factors, {heading(table)}", "SPC \\ RSP", rsp_agents, rows, note, table.setting
    )


def head_to_head(
    table: Leaderboard, link: MatchLink, most: int = _MOST_HEAD_TO_HEAD
) -> Grid | None:
    """Each cell is the row's mean minus the column's. A column is headed by its row's letter."""
    if not table.comparisons:
        return None
    names = [contestant.name for contestant in table.contestants][:most]
    letters = [chr(ord("A") + at % 26) + "'" * (at // 26) for at in range(len(names))]
    rows = []
    for at, (letter, name) in enumerate(zip(letters, names, strict=True)):
        match = link(table, name, None)
        row = (None if other == at else table.comparison(at, other) for other in range(len(names)))
        cells = [_comparison_cell(name, c, table.places, match) if c else GridCell() for c in row]
        rows.append((f"{letter}. {name}", cells))
    note = (
        f"{best_only_note(most, len(table.contestants))} Each cell says how the row does against "
        "the column, with the row's average minus the column's."
    ).lstrip()
    columns = [f"vs {letter}" for letter in letters]
    return Grid(f"Head to head, {heading(table)}", "", columns, rows, note, table.setting)


def _comparison_cell(name: str, comparison: Comparison, places: int, match: str | None) -> GridCell:
    if comparison.winner:
        word, shade = ("wins", _WIN_SHADE) if comparison.winner == name else ("loses", _LOSS_SHADE)
    else:
        word, shade = {TIE: "tie", WITHIN_MARGIN: "close"}.get(comparison.verdict, "unclear"), None
    if comparison.verdict in (FEWER_FORFEITS, TIE) or not (difference := comparison.difference):
        return GridCell(word, "forfeits" * (comparison.verdict == FEWER_FORFEITS), shade, match)
    middle = (difference.lower + difference.upper) / 2 * (1 if name == comparison.first else -1)
    return GridCell(word, f"{'+' * (middle > 0)}{number_text(middle, places)}", shade, match)
