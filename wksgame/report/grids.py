"""The report's shaded tables. `link` gives the match that stands for a cell, if there are links."""

from collections.abc import Callable, Mapping
from typing import TypeAlias

from ..formatting import figure, interval_text, range_text
from ..tournament.standings.leaderboards import BETTER, FEWER_FORFEITS, TIE, Comparison, Leaderboard
from ..tournament.standings.wording import heading
from .details import Split
from .drawing import Cell, Grid
from .scales import Scale

# Takes a table, a contestant or None for any, and the same for the adversary.
Link: TypeAlias = Callable[[Leaderboard, str | None, str | None], str | None]

_WINS, _LOSES = ("#0b62a4", "#fff"), ("#f6d9c0", "#000")
_MOST_IN_A_MATRIX = 40


def no_link(table: Leaderboard, contestant: str | None, adversary: str | None) -> None:
    """For pages that are handed out."""


def heat_map(table: Leaderboard, link: Link = no_link) -> Grid:
    means = [mean for each in table.contestants for mean in each.against.values() if mean]
    scale, places = Scale.around(mean.upper for mean in means), table.places
    rows = []
    for contestant in table.contestants:
        cells = []
        for adversary in table.adversaries:
            match = link(table, contestant.name, adversary.name)
            if mean := contestant.against.get(adversary.name):
                cells.append(Cell(range_text(mean, places), "", scale.shade(mean.upper), match))
            else:
                cells.append(
                    Cell(
                        "no score" if adversary.name in contestant.against else "skipped",
                        match=match,
                    )
                )
        rows.append((contestant.name, cells))
    forced = [
        Cell(
            range_text(each.forced, places) if each.forced else "-",
            f"forfeits: {each.forfeits}" if each.forfeits else interval_text(each.forced, places),
            match=link(table, None, each.name),
        )
        for each in table.adversaries
    ]
    columns = [f"{a.rank}. {a.name}{' *' * a.adaptive}" for a in table.adversaries]
    return Grid(
        f"Against each adversary, {heading(table)}",
        "",
        columns,
        [*rows, ("forces on average", forced)],
    )


def factor_grid(table: Leaderboard, splits: Mapping[tuple[str, str], Split], link: Link) -> Grid:
    scale = Scale.around(split.ratio.upper for split in splits.values())
    leaders, followers = (list(dict.fromkeys(pair[at] for pair in splits)) for at in (0, 1))

    def cell(spc: str, rsp: str) -> Cell:
        match = link(table, f"{spc} + {rsp}", None)
        if not (split := splits.get((spc, rsp))):
            return Cell("no score", match=match)
        factors = f"{range_text(split.spc, 2)} \N{MULTIPLICATION SIGN} {range_text(split.rsp, 2)}"
        return Cell(range_text(split.ratio, 2), factors, scale.shade(split.ratio.upper), match)

    rows = [(spc, [cell(spc, rsp) for rsp in followers]) for spc in leaders]
    return Grid(f"Ratios as factors, {heading(table)}", "SPC \\ RSP", followers, rows)


def head_to_head(table: Leaderboard, link: Link) -> Grid:
    """Each cell is the row's mean less the column's. Columns go by the rows' letters."""
    names = [contestant.name for contestant in table.contestants][:_MOST_IN_A_MATRIX]
    pairs = {frozenset((each.first, each.second)): each for each in table.comparisons}
    letters = [chr(ord("A") + at % 26) + "'" * (at // 26) for at in range(len(names))]
    rows = []
    for letter, name in zip(letters, names, strict=True):
        match = link(table, name, None)
        met = (pairs.get(frozenset((name, other))) for other in names)
        cells = [_versus(name, each, table.places, match) if each else Cell() for each in met]
        rows.append((f"{letter}. {name}", cells))
    best = f", the best {len(names)}" * (len(names) < len(table.contestants))
    return Grid(f"Head to head, {heading(table)}{best}", "", letters, rows)


def _versus(name: str, comparison: Comparison, places: int, match: str | None) -> Cell:
    colours = comparison.winner and (_WINS if comparison.winner == name else _LOSES)
    if comparison.verdict in (FEWER_FORFEITS, TIE) or not (difference := comparison.difference):
        words = {FEWER_FORFEITS: "forfeits", TIE: "tie"}.get(comparison.verdict, "-")
        return Cell(words, "", colours or None, match)
    middle = (difference.lower + difference.upper) / 2 * (1 if name == comparison.first else -1)
    text = f"{'+' * (middle > 0)}{figure(middle, places)}"
    return Cell(text if comparison.verdict == BETTER else f"({text})", "", colours or None, match)
