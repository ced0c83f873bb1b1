"""The shaded tables of a tournament's report."""

from collections.abc import Callable, Mapping
from typing import TypeAlias

from ..formatting import interval_text, number_text, range_text
from ..tournament.standings.leaderboards import BETTER, FEWER_FORFEITS, TIE, Comparison, Leaderboard
from ..tournament.standings.wording import forced_heading, heading
from .details import FactoredRatio
from .drawing import Grid, GridCell
from .scales import Scale

# Gives the ID of the match that a cell links to, from the cell's table, contestant and adversary.
# None in place of a name stands for any contestant, or any adversary.
MatchLink: TypeAlias = Callable[[Leaderboard, str | None, str | None], str | None]

_WIN_COLOURS, _LOSS_COLOURS = ("#0b62a4", "#fff"), ("#f6d9c0", "#000")  # Background and text.
_MOST_HEAD_TO_HEAD_ROWS = 40


def no_link(table: Leaderboard, contestant: str | None, adversary: str | None) -> None:
    """The `MatchLink` of public pages, which must not reveal matches."""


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
                shade = scale.shade(mean.upper)
                cells.append(GridCell(range_text(mean, places), "", shade, match))
            else:
                text = "no score" if adversary.name in contestant.against else "skipped"
                cells.append(GridCell(text, match=match))
        rows.append((contestant.name, cells))
    forced = [
        GridCell(
            range_text(each.forced, places) if each.forced else "-",
            f"forfeits: {each.forfeits}" if each.forfeits else interval_text(each.forced, places),
            match=link(table, None, each.name),
        )
        for each in table.adversaries
    ]
    rows.append((forced_heading(table), forced))
    columns = [f"{a.rank}. {a.name}{' *' * a.adaptive}" for a in table.adversaries]
    return Grid(f"Against each adversary, {heading(table)}", "", columns, rows)


def factor_grid(
    table: Leaderboard, ratios: Mapping[tuple[str, str], FactoredRatio], link: MatchLink
) -> Grid:
    """The ratio of each SPC agent with each RSP agent, and the factor that each contributes."""
    scale = Scale.around(mean.ratio.upper for mean in ratios.values())
    spc_agents, rsp_agents = (list(dict.fromkeys(pair[at] for pair in ratios)) for at in (0, 1))

    def cell(spc: str, rsp: str) -> GridCell:
        match = link(table, f"{spc} + {rsp}", None)
        if not (mean := ratios.get((spc, rsp))):
            return GridCell("no score", match=match)
        factors = f"{range_text(mean.spc, 2)} \N{MULTIPLICATION SIGN} {range_text(mean.rsp, 2)}"
        return GridCell(range_text(mean.ratio, 2), factors, scale.shade(mean.ratio.upper), match)

    rows = [(spc, [cell(spc, rsp) for rsp in rsp_agents]) for spc in spc_agents]
    return Grid(f"Ratios as factors, {heading(table)}", "SPC \\ RSP", rsp_agents, rows)


def head_to_head(table: Leaderboard, link: MatchLink) -> Grid:
    """Each cell is the row's mean minus the column's. A column is headed by its row's letter."""
    names = [contestant.name for contestant in table.contestants][:_MOST_HEAD_TO_HEAD_ROWS]
    letters = [chr(ord("A") + at % 26) + "'" * (at // 26) for at in range(len(names))]
    rows = []
    for at, (letter, name) in enumerate(zip(letters, names, strict=True)):
        match = link(table, name, None)
        row = (None if other == at else table.comparison(at, other) for other in range(len(names)))
        cells = [_comparison_cell(name, c, table.places, match) if c else GridCell() for c in row]
        rows.append((f"{letter}. {name}", cells))
    best = f", the best {len(names)}" * (len(names) < len(table.contestants))
    return Grid(f"Head to head, {heading(table)}{best}", "", letters, rows)


def _comparison_cell(name: str, comparison: Comparison, places: int, match: str | None) -> GridCell:
    colours = comparison.winner and (_WIN_COLOURS if comparison.winner == name else _LOSS_COLOURS)
    if comparison.verdict in (FEWER_FORFEITS, TIE) or not (difference := comparison.difference):
        words = {FEWER_FORFEITS: "forfeits", TIE: "tie"}.get(comparison.verdict, "-")
        return GridCell(words, "", colours or None, match)
    middle = (difference.lower + difference.upper) / 2 * (1 if name == comparison.first else -1)
    text = f"{'+' * (middle > 0)}{number_text(middle, places)}"
    text = text if comparison.verdict == BETTER else f"({text})"
    return GridCell(text, "", colours or None, match)
