"""How good a match's predictions were."""

import hashlib
from array import array

import attrs

from ..game.messages import Observer, Played
from ..game.views import Seats
from ..model.rules import Rules


@attrs.frozen
class Predictions:
    """`error` is the mean distance in rounds from a prediction to the truth, if there was a round.

    "Never" counts as the round after the last, and so does a prediction past the match's limit on
    rounds. One below 0 counts as 0. `uses_future` tells whether the predictor was given the truth.
    `digest` is a hash of the predictions, which the match's own digest leaves out.
    """

    error: float | None
    uses_future: bool
    digest: str


class PredictionMeter:
    """Watches a match of at most `rounds` rounds. It keeps one number for each point requested."""

    def __init__(self, rounds: int) -> None:
        self._past_the_limit, self._round, self._total_error = rounds + 1, 0, 0.0
        # The match may end early, so the round that "never" stands for is added at its end.
        self._wrong_nevers = 0
        self._latest: dict[int, float] = {}
        self._hash = hashlib.sha256()

    def begin(self, rules: Rules, seats: Seats) -> Observer:
        self._uses_future = "truth" in seats["predictor"].hears
        return self._observe

    def _observe(self, played: Played) -> None:
        latest, past_the_limit = self._latest, self._past_the_limit
        round, total = self._round, self._total_error
        for point, prediction in zip(played.points, played.predictions, strict=True):
            round += 1
            if (expected := latest.get(point, round)) < past_the_limit:
                total += abs(expected - round)
            else:
                total -= round
                self._wrong_nevers += 1
            latest[point] = prediction if prediction > 0 else 0
        self._round, self._total_error = round, total
        self._hash.update(array("d", played.predictions))

    def result(self) -> Predictions:
        never = self._round + 1
        total = self._total_error + self._wrong_nevers * never
        total += sum(max(never - each, 0) for each in self._latest.values())
        error = total / self._round if self._round else None
        return Predictions(error, self._uses_future, self._hash.hexdigest()[:32])
