"""The geometry of the report's charts. The template draws them."""

import math
from collections.abc import Sequence

import attrs

from ..loading.catalogue import shipped_class
from ..model.rules import parse_weights
from ..tournament.leaderboards import Leaderboard

# Okabe and Ito's palette for colour-blind readers. Shapes tell the lines apart as well.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_GREYS = ("#222222", "#999999")
_SHAPES = ("●", "■", "▲", "◆", "▼")
_PALE, _DEEP = (244, 248, 252), (8, 69, 148)
_MOST_LINES = 10


@attrs.frozen
class Scale:
    """Places scores from 0 to 100, by their logarithm if they are far apart."""

    low: float
    high: float

    @classmethod
    def around(cls, values: Sequence[float]) -> "Scale":
        low, high = min(values, default=1), max(values, default=1)
        return cls(low, max(high, low * 1.001))

    def __call__(self, value: float) -> float:
        value = min(max(value, self.low), self.high)
        if self.is_logarithmic:
            return 100 * math.log(value / self.low) / math.log(self.high / self.low)
        return 100 * (value - self.low) / (self.high - self.low)

    @property
    def is_logarithmic(self) -> bool:
        return self.low > 0 and self.high > 10 * max(self.low, 1)

    def ticks(self) -> list[float]:
        if self.is_logarithmic:
            return [self.low * (self.high / self.low) ** (step / 4) for step in range(5)]
        return [self.low + (self.high - self.low) * step / 4 for step in range(5)]

    def shade(self, value: float) -> str:
        """A cell's style: one hue, deeper for higher, which reads the same without colour."""
        depth = self(value) / 100
        channels = (round(a + (b - a) * depth) for a, b in zip(_PALE, _DEEP, strict=True))
        ink = "#fff" if depth > 0.6 else "#000"
        return f"background:rgb({','.join(map(str, channels))});color:{ink}"


def leaderboard_scale(table: Leaderboard) -> Scale:
    means = [contestant.mean for contestant in table.contestants if contestant.mean]
    ends = [end for mean in means for end in (mean.lower, mean.upper, *(mean.interval or ()))]
    return Scale.around([end for end in ends if end > 0])


def heat_scale(table: Leaderboard) -> Scale:
    cells = (cell for contestant in table.contestants for cell in contestant.against.values())
    return Scale.around([cell.upper for cell in cells if cell])


@attrs.frozen
class Line:
    name: str
    colour: str
    shape: str  # Empty for a bound, which is dashed.
    values: dict[int, float]  # By the place of the weights along the axis.
    intervals: dict[int, tuple[float, float]] = attrs.Factory(dict)


@attrs.frozen
class Chart:
    game: str
    weights: list[str]
    lines: list[Line]
    left_out: int

    @property
    def scale(self) -> Scale:
        values = [value for line in self.lines for value in line.values.values()]
        ends = [end for line in self.lines for pair in line.intervals.values() for end in pair]
        return Scale.around([value for value in values + ends if value > 0])


def weight_charts(tables: Sequence[Leaderboard]) -> list[Chart]:
    """A chart for each game that was played at several weights, or one for each k if it can be."""
    charts = []
    for game in dict.fromkeys(table.game for table in tables):
        of_game = [table for table in tables if table.game == game]
        by_k: dict[int, list[Leaderboard]] = {}
        for table in of_game:
            by_k.setdefault(len(parse_weights(table.weights)), []).append(table)
        groups = list(by_k.values()) if min(map(len, by_k.values())) > 1 else [of_game]
        charts += [_chart(game, group) for group in groups if len(group) > 1]
    return [chart for chart in charts if chart.lines]


def _chart(game: str, tables: Sequence[Leaderboard]) -> Chart:
    lines: dict[str, Line] = {}
    # By name, not rank, so that a contestant looks the same in each chart of its game.
    names = sorted({contestant.name for table in tables for contestant in table.contestants})
    for place, table in enumerate(tables):
        for contestant in table.contestants:
            if contestant.rank and (mean := contestant.mean):
                at = names.index(contestant.name)
                style = _COLOURS[at % len(_COLOURS)], _SHAPES[at % len(_SHAPES)]
                line = lines.setdefault(contestant.name, Line(contestant.name, *style, {}))
                line.values[place] = mean.upper
                if mean.interval:
                    line.intervals[place] = mean.interval
    shown = list(lines.values())[:_MOST_LINES]
    weights = [table.weights for table in tables]
    return Chart(game, weights, shown + _proven_floors(tables), len(lines) - len(shown))


def _proven_floors(tables: Sequence[Leaderboard]) -> list[Line]:
    """What a shipped adversary is proven to force, in the tables where it plays alone."""
    lines: dict[str, Line] = {}
    for place, table in enumerate(tables):
        [adversary, *others] = table.adversaries
        floors = getattr(shipped_class(adversary.name), "floors", None)
        if floors and not others:
            proven = floors(table.game, parse_weights(table.weights))
            for (name, floor), grey in zip(proven.items(), _GREYS, strict=False):
                lines.setdefault(name, Line(name, grey, "", {})).values[place] = floor
    return list(lines.values())
