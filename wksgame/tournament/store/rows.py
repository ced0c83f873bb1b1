"""The rows that the store gives to its readers, and how they are made from its columns."""

import json
from typing import NamedTuple

import attrs

from ..scenario.reading import RATIO_RANKINGS, RankBy
from ..scenario.schedule import WorkItem
from ..scenario.settings import Setting
from ..scenario.sweeps import Swept
from .manifests import Manifest

# The fields of a match's JSON that `with_figures` reads.
FIGURES = (
    "json_extract(result, '$.cost', '$.pattern_cost', '$.optimum.lower', '$.optimum.upper', "
    "'$.misses', '$.predictions.error')"
)


@attrs.frozen
class StoredPairing:
    key: str
    game: str
    weights: str
    adversary: str
    contestant: str
    skipped: str | None  # The reason, if it was skipped.
    setting: Setting
    swept: tuple[Swept, ...] = attrs.field(eq=False)


class StoredScore(NamedTuple):
    """The columns of a match that standings need."""

    key: str
    repeat: int
    forfeited_by: str | None
    adaptive: int
    score_lower: float | None
    score_upper: float | None
    rounds: int
    thinking_seconds: float
    is_randomized: int = 1
    denominator: float | None = None  # What the cost was divided by to give the score.
    miss_ratio: float | None = None
    points: int = 0
    prediction_error: float | None = None
    # To rank by totals: the numerators of the score's two ends, and then their denominators.
    terms: tuple[tuple[float, float], tuple[float, float]] | None = None


class StoredVersion(NamedTuple):
    key: str
    manifest: Manifest
    has_results: bool
    last_run: int  # The number of the last run that used this version.


def setting_columns(item: WorkItem) -> tuple[str, str]:
    """The columns `setting` and `swept` of a pairing or an attack."""
    return json.dumps([item.setting.predictor, item.setting.views]), json.dumps(item.swept)


def parse_setting(column: str, uses_future: bool = False) -> Setting:
    predictor, views = json.loads(column)
    return Setting(predictor, views, uses_future)


def parse_swept(column: str) -> tuple[Swept, ...]:
    return tuple(Swept(*each) for each in json.loads(column))


def with_figures(score: StoredScore, figures: str, game: str, rank_by: RankBy) -> StoredScore:
    """Complete a score from its match's `FIGURES`, and replace its ratio if that doesn't rank."""
    # An integer of hundreds of digits would overflow later. As a float it is just infinite.
    cost, pattern_cost, lower, upper, misses, error = json.loads(figures, parse_int=float)
    score = score._replace(denominator=pattern_cost if game == "rsp" else lower)
    if not (rounds := score.rounds) or score.forfeited_by:
        return score
    paid = pattern_cost if game == "spc" else cost
    score = score._replace(miss_ratio=misses and misses / rounds, prediction_error=error)
    if rank_by == "total" and score.denominator:
        # What the contestant paid is a bound on the optimum too.
        ends = (pattern_cost, pattern_cost) if game == "rsp" else (min(upper, paid), lower)
        return score._replace(terms=((paid, paid), ends))
    if rank_by in RATIO_RANKINGS:
        return score
    mean = (misses if rank_by == "misses" else paid) / rounds
    return score._replace(score_lower=mean, score_upper=mean, denominator=rounds)
