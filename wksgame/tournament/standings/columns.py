"""The columns of the standings, which the terminal, notebooks, pages and LaTeX choose from."""

from collections.abc import Callable, Collection, Iterable, Iterator
from itertools import pairwise
from typing import TypeAlias

import attrs

from ...attacks.result import Attack
from ...formatting import bound_text, estimate_text, number_text, percent_text, seconds_text
from ...text import pluralize
from .leaderboards import TOO_CLOSE, TOO_SHORT, Leaderboard

# A column's text for each contestant, or None where there is no such figure.
Cells: TypeAlias = Iterable[str | None]


@attrs.frozen
class StandingsColumn:
    heading: str
    cells: Callable[[Leaderboard], Cells]
    meaning: Callable[[Leaderboard], str] | None = None  # Starts in lower case, to end a sentence.
    is_number: bool = True  # Numbers are aligned on the right.
    is_ragged: bool = False  # More text may follow the number, so a terminal aligns it on the left.

    def explanation(self, table: Leaderboard) -> str:
        """The meaning as it stands after the heading in a list of terms."""
        meaning = self.meaning(table) if self.meaning else ""
        return meaning[:1].upper() + meaning[1:]


def shown(
    table: Leaderboard, *columns: StandingsColumn, missing: str = "-"
) -> dict[StandingsColumn, list[str]]:
    """The cells of those columns that have a figure for some contestant. The rank always shows."""
    cells = {column: list(column.cells(table)) for column in columns}
    return {
        column: [missing if cell is None else cell for cell in own]
        for column, own in cells.items()
        if column is RANK or any(own)
    }


def text_rows(columns: dict[StandingsColumn, list[str]]) -> list[tuple[str, ...]]:
    """The headings, and then a row for each contestant."""
    return list(zip(*([column.heading, *cells] for column, cells in columns.items()), strict=True))


def right_aligned(columns: Iterable[StandingsColumn]) -> list[int]:
    """The indexes of the columns that a terminal aligns on the right."""
    return [at for at, column in enumerate(columns) if column.is_number and not column.is_ragged]


def _intervals(table: Leaderboard) -> Cells:
    for row in table.contestants:
        ends = row.mean.interval if row.mean else None
        yield " to ".join(number_text(end, table.places) for end in ends) if ends else None


def _miss_ratios(table: Leaderboard) -> Cells:
    is_the_average = table.rank_by == "misses"
    for row in table.contestants:
        yield None if is_the_average or row.miss_ratio is None else percent_text(row.miss_ratio)


def _verdicts(table: Leaderboard, *, is_brief: bool = False) -> Cells:
    brief = {TOO_CLOSE: "too close", TOO_SHORT: "too short"} if is_brief else {}
    for pair in pairwise(range(len(table.contestants))):
        versus = table.comparison(*pair)
        is_worse = versus.winner == versus.second
        yield "worse" if is_worse else brief.get(versus.verdict, versus.verdict)
    yield ""


def _average_meaning(table: Leaderboard) -> str:
    count, means = len(table.adversaries), [row.mean for row in table.contestants if row.mean]
    adversaries = "adversary" if count == 1 else f"{count} adversaries"
    meaning = f"the mean score over all matches against the {adversaries}."
    if table.rank_by == "total":
        meaning += (
            " Each match is weighted by what its ratio divides by, to give a ratio of totals."
        )
    if any(mean.interval for mean in means):
        meaning += " The brackets hold its 95% confidence interval."
    else:
        meaning += " There are too few repeats for a confidence interval."
    if any(mean.lower != mean.upper for mean in means):
        meaning += " It is a range where only bounds on the optimum are known."
    if not all(row.rank for row in table.contestants):
        meaning += " A contestant without a rank was skipped against some adversary."
    return meaning


def worst_case_meaning(attacks: Collection[Attack]) -> str:
    """What a worst case is, and how to read each kind of headline that these attacks have."""
    points = {each.points for each in attacks}
    board = pluralize(min(points), "point") if len(points) == 1 else "the points named above"
    meaning = (
        f"the long-run ratio on a contestant's worst input on {board}. It can be higher on more "
        "points. It has no part in the rank."
    )
    return " ".join([meaning, *_kinds_of_headline(attacks)])


def _kinds_of_headline(attacks: Collection[Attack]) -> Iterator[str]:
    kinds = {each.bound.kind for each in attacks if each.bound}
    if any(each.exact is not None for each in attacks):
        yield '"Exact" means proven, with no sampling.'
    if kinds & {"range", "sampled"}:
        yield "A range runs from the worst input found to a proven limit."
    if "at least" in kinds:
        yield 'With "≥", only a lower bound is known, and the true worst case may be worse.'
    if unbounded := [each for each in attacks if each.unbounded]:
        games = {each.game for each in unbounded}
        benchmark = "the pattern cost" if games == {"rsp"} else "the optimum's"
        yield f'"Unbounded" means that its cost keeps growing while {benchmark} doesn\'t.'
    if not all(each.states for each in unbounded):
        yield 'With "seems", that was observed but not proven.'
    if any(each.fault for each in attacks):
        yield '"Forfeits" means that some input makes it fail.'


RANK = StandingsColumn(
    "rank", lambda t: (str(row.rank) if row.rank else None for row in t.contestants)
)
CONTESTANT = StandingsColumn(
    "contestant", lambda t: (row.name for row in t.contestants), is_number=False
)
AVERAGE = StandingsColumn(
    "average",
    lambda t: (bound_text(row.mean, t.places) if row.mean else None for row in t.contestants),
    _average_meaning,
)
INTERVAL = StandingsColumn("95% interval", _intervals, is_ragged=True)
AVERAGE_WITH_INTERVAL = StandingsColumn(
    f"{AVERAGE.heading} [95%]",
    lambda t: (estimate_text(row.mean, t.places) if row.mean else None for row in t.contestants),
    is_ragged=True,
)
WORST_AVERAGE = StandingsColumn(
    "worst average",
    lambda t: (bound_text(row.worst, t.places) if row.worst else None for row in t.contestants),
    lambda _: "the contestant's average against the adversary that is hardest for it.",
)
WORST_CASE = StandingsColumn(
    "worst case",
    lambda t: (row.worst_found.headline if row.worst_found else None for row in t.contestants),
    lambda t: worst_case_meaning(t.attacks.values()),
    is_ragged=True,
)
MISS_RATIO = StandingsColumn(
    "miss ratio",
    _miss_ratios,
    lambda _: "the share of requests that found no server on their point.",
)
FORFEITS = StandingsColumn(
    "forfeits",
    lambda t: (str(row.forfeits) if row.forfeits else None for row in t.contestants),
    lambda _: (
        "matches lost by a crash, a timeout or an illegal answer. Fewer forfeits rank first, and "
        "each one counts as the worst score that anyone had against that adversary."
    ),
)
TIME = StandingsColumn(
    "time per move",
    lambda t: (
        None if row.seconds_per_move is None else seconds_text(row.seconds_per_move)
        for row in t.contestants
    ),
)
VERSUS = StandingsColumn("vs next", _verdicts, is_number=False)
BRIEF_VERSUS = attrs.evolve(VERSUS, cells=lambda t: _verdicts(t, is_brief=True))

SUMMARY = (RANK, CONTESTANT, AVERAGE, INTERVAL, WORST_CASE, FORFEITS)
# The columns for a paper. On a screen, the full standings add the time and the verdicts.
PRINTED = (RANK, CONTESTANT, AVERAGE_WITH_INTERVAL, WORST_AVERAGE, WORST_CASE, MISS_RATIO, FORFEITS)
