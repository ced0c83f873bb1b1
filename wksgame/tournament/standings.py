"""From stored matches to rankings, per game and weights, over complete repeats only."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

import attrs
import numpy as np

from ..attacks.result import Attack
from ..model.exact import to_json
from ..model.intervals import ALPHA, Estimate, Sample, estimate, largest_mean
from .store import Store, StoredAttack, StoredPairing, StoredScore

TOO_CLOSE = "too close to call"

_LARGEST_SCORE = 1e150  # Its square is still a float.


@attrs.frozen(kw_only=True)
class Contestant:
    """`rank` is None for one that was skipped against an adversary that others met."""

    rank: int | None = None
    name: str
    forfeits: int
    mean: Estimate | None
    worst: Estimate | None
    worst_adversary: str | None
    seconds_per_move: float | None
    against: dict[str, Estimate | None]
    worst_found: Attack | None = None


@attrs.frozen(kw_only=True)
class Adversary:
    rank: int | None = None
    name: str
    adaptive: bool
    forfeits: int
    forced: Estimate | None


@attrs.frozen
class Comparison:
    """`difference` is the first's score less the second's, match by match."""

    first: str
    second: str
    difference: Estimate | None
    winner: str | None
    verdict: str


@attrs.frozen
class Leaderboard:
    """The standings of one game at one list of weights."""

    game: str
    weights: str
    contestants: list[Contestant]
    adversaries: list[Adversary]
    comparisons: list[Comparison]

    @property
    def leader(self) -> Contestant | None:
        first = self.contestants[0]
        return first if first.rank and first.mean else None

    @property
    def attacks(self) -> dict[str, Attack]:
        """What was found against each contestant that was attacked, by name."""
        return {c.name: c.worst_found for c in self.contestants if c.worst_found}

    @property
    def rivals(self) -> list[str]:
        """The ranked contestants that the leader has not been shown to beat."""
        ranked = {contestant.name for contestant in self.contestants if contestant.rank}
        first = self.contestants[0].name
        return [
            c.second
            for c in self.comparisons
            if c.first == first and c.second in ranked and c.winner != first
        ]


@attrs.frozen
class Skipped:
    game: str
    weights: str
    adversary: str
    contestant: str
    reason: str


@attrs.frozen
class NotEntered:
    """What a pattern matched, but could not be loaded."""

    name: str
    role: str
    reason: str


@attrs.frozen
class Standings:
    """What a tournament's complete repeats show, as `wksgame tournament --json` has it."""

    scenario: str
    seed: str
    repeats: int
    complete_repeats: int
    tables: list[Leaderboard]
    skipped: list[Skipped]
    all_skipped: bool
    attacks_to_do: int = 0
    not_entered: list[NotEntered] = attrs.Factory(list)

    def to_dict(self) -> dict[str, Any]:
        """The fields of the JSON."""

        def plain(owner: object, field: object, value: object) -> object:
            return value.to_dict() if isinstance(value, Attack) else value

        return attrs.asdict(self, value_serializer=plain)

    def to_json(self) -> str:
        """The line that `wksgame tournament --json` prints."""
        return to_json(self.to_dict())


class _Cell:
    """The matches of one pairing."""

    def __init__(self, repeats: int) -> None:
        self.scores: Sample = np.full((repeats, 2), np.nan)
        self.forfeited = np.zeros(repeats, bool)
        self.adversary_forfeits = self.rounds = 0
        self.thinking = 0.0
        self.adaptive = False

    def add(self, match: StoredScore) -> None:
        if match.score_lower is not None and match.score_upper is not None:
            ends = match.score_lower, match.score_upper
            self.scores[match.repeat - 1] = [min(end, _LARGEST_SCORE) for end in ends]
        if match.forfeited_by == "adversary":
            self.adversary_forfeits += 1
        elif match.forfeited_by:
            self.forfeited[match.repeat - 1] = True
        self.adaptive |= bool(match.adaptive)
        self.rounds += match.rounds
        self.thinking += match.thinking


def standings_of(store: Store) -> Standings:
    pairings, complete = store.pairings(), store.complete_repeats()
    cells = {pairing.key: _Cell(complete) for pairing in pairings if not pairing.skipped}
    for score in store.scores(complete):
        cells[score.key].add(score)

    groups: dict[tuple[str, str], list[StoredPairing]] = defaultdict(list)
    for pairing in pairings:
        if complete and not pairing.skipped:
            groups[pairing.game, pairing.weights].append(pairing)
    tables = [
        _Grid({(p.contestant, p.adversary): cells[p.key] for p in members}).table(game, weights)
        for (game, weights), members in groups.items()
    ]
    skipped = [
        Skipped(p.game, p.weights, p.adversary, p.contestant, p.skipped)
        for p in pairings
        if p.skipped
    ]
    attacks = store.attacks()
    tables = [_with_worst_found(table, attacks) for table in tables]
    skipped += [
        Skipped(a.game, a.weights, "the attack", a.contestant, a.skipped)
        for a in attacks
        if a.skipped
    ]
    to_do = sum(not (attack.result or attack.skipped) for attack in attacks)
    scenario, seed, repeats = map(store.setting, ("scenario", "seed", "repeats"))
    absent = [NotEntered(*each) for each in store.setting("not entered") or []]
    return Standings(scenario, seed, repeats, complete, tables, skipped, not cells, to_do, absent)


def _with_worst_found(table: Leaderboard, attacks: Sequence[StoredAttack]) -> Leaderboard:
    found = {
        a.contestant: a.result
        for a in attacks
        if (a.game, a.weights) == (table.game, table.weights)
    }
    contestants = [attrs.evolve(c, worst_found=found.get(c.name)) for c in table.contestants]
    return attrs.evolve(table, contestants=contestants)


class _Grid:
    """One table's cells, by contestant and adversary."""

    def __init__(self, cells: dict[tuple[str, str], _Cell]) -> None:
        self._cells = cells
        self._contestants = list(dict.fromkeys(contestant for contestant, _ in cells))
        self._adversaries = list(dict.fromkeys(adversary for _, adversary in cells))
        self._samples: dict[str, dict[str, Sample]] = {name: {} for name in self._contestants}
        for adversary in self._adversaries:
            self._pair_up(adversary)

    def _facing(self, adversary: str) -> dict[str, _Cell]:
        met = (name for name in self._contestants if (name, adversary) in self._cells)
        return {name: self._cells[name, adversary] for name in met}

    def _pair_up(self, adversary: str) -> None:
        """Give every contestant a score in the same repeats.

        A repeat that the adversary spoiled for anyone counts for no one. A contestant's forfeit
        counts as the worst score that anyone had against this adversary.
        """
        cells = self._facing(adversary)
        scores = np.array([cell.scores for cell in cells.values()])
        forfeited = np.array([cell.forfeited for cell in cells.values()])
        if not np.isnan(scores).all():
            scores[forfeited] = np.nanmax(scores, axis=(0, 1))
        usable = ~np.isnan(scores).any(axis=(0, 2))
        for name, sample in zip(cells, scores, strict=True):
            self._samples[name][adversary] = sample[usable]

    def _contestant(self, name: str) -> Contestant:
        cells = [self._cells[name, adversary] for adversary in self._samples[name]]
        has_finished = any(not np.isnan(cell.scores).all() for cell in cells)
        samples = {
            a: sample if has_finished else sample[:0] for a, sample in self._samples[name].items()
        }
        against = {adversary: estimate([sample]) for adversary, sample in samples.items()}
        means = {adversary: found.upper for adversary, found in against.items() if found}
        rounds = sum(cell.rounds for cell in cells)
        return Contestant(
            name=name,
            forfeits=sum(int(cell.forfeited.sum()) for cell in cells),
            mean=estimate(list(samples.values())),
            worst=largest_mean(list(samples.values())),
            worst_adversary=max(means, key=means.__getitem__, default=None),
            seconds_per_move=sum(cell.thinking for cell in cells) / rounds if rounds else None,
            against=against,
        )

    def _adversary(self, name: str, ranked: Sequence[str]) -> Adversary:
        cells = self._facing(name)
        # Every adversary is measured on the same contestants, and on the matches they finished.
        scores = np.array([cells[c].scores for c in ranked or cells])
        scores = scores[:, ~np.isnan(scores).all(axis=(0, 2))]
        return Adversary(
            name=name,
            adaptive=any(cell.adaptive for cell in cells.values()),
            forfeits=sum(cell.adversary_forfeits for cell in cells.values()),
            forced=estimate([np.nanmean(scores, axis=0)]),
        )

    def _compare(self, first: Contestant, second: Contestant, alpha: float) -> Comparison:
        differences = []
        for adversary, ours in self._samples[first.name].items():
            if (theirs := self._samples[second.name].get(adversary)) is not None:
                # A shared optimum lies at the same place in both brackets; separate ones needn't.
                separate = self._cells[first.name, adversary].adaptive
                differences.append(np.sort(ours - (theirs[:, ::-1] if separate else theirs)))
        difference = estimate(differences, alpha) if first.mean and second.mean else None
        winner, verdict = None, TOO_CLOSE
        if first.forfeits != second.forfeits:
            winner, verdict = min(first, second, key=lambda c: c.forfeits).name, "fewer forfeits"
        elif difference and difference.interval:
            low, high = difference.interval
            if high < 0 or low > 0:
                winner, verdict = (first if high < 0 else second).name, "better"
        return Comparison(first.name, second.name, difference, winner, verdict)

    def table(self, game: str, weights: str) -> Leaderboard:
        entries = [self._contestant(name) for name in self._contestants]
        complete = [c for c in entries if len(c.against) == len(self._adversaries)]
        contestants = _ranked((c.forfeits, c.mean.upper if c.mean else np.inf, c) for c in complete)
        contestants += [c for c in entries if len(c.against) < len(self._adversaries)]
        opponents = (
            self._adversary(name, [c.name for c in complete]) for name in self._adversaries
        )
        adversaries = _ranked(
            (a.forfeits, -a.forced.upper if a.forced else 0, a) for a in opponents
        )
        pairs = list(itertools.combinations(contestants, 2))
        comparisons = [self._compare(*pair, ALPHA / len(pairs)) for pair in pairs]
        return Leaderboard(game, weights, contestants, adversaries, comparisons)


_Entry = TypeVar("_Entry", Contestant, Adversary)


def _ranked(entries: Iterable[tuple[int, float, _Entry]]) -> list[_Entry]:
    """Fewest forfeits first, so that a forfeit never improves a rank. Equals share a rank."""
    ranked: list[_Entry] = []
    for _, equals in itertools.groupby(sorted(entries, key=lambda e: e[:2]), key=lambda e: e[:2]):
        rank = len(ranked) + 1
        ranked += [attrs.evolve(entry, rank=rank) for _, _, entry in equals]
    return ranked
