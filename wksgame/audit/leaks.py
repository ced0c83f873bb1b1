"""`wksgame audit`: play twin matches, and compare what each seat heard and answered."""

import contextlib
import itertools
import tempfile
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Unpack

import attrs
import trio

from ..errors import BadInput, LimitExceeded, unknown
from ..game.messages import ROLES, Role
from ..match.config import MatchConfig, MatchOptions, TraceFile, build_config
from ..match.loop import unwrap_exception_groups
from ..match.playing import referee_config_of, trace_of, warn_if_guessable
from ..model.rules import Request
from ..progress import StageProgress, no_progress
from ..traces.trace import Trace, trace_of_keys
from .runner import Twin, TwinRunner
from .trials import SECRETS, Secret, Trial, TrialBuilder
from .twin import Played
from .verdicts import AuditReport, Finding

DEFAULT_ROUNDS = 400
MAX_ROUNDS = 100_000

_WINDOW = 64  # Fixed, or an agent that peeks within a window would seem unrepeatable.
_CONFIRMATIONS = 4  # An agent that flips a single unseeded coin passes these once in 256 times.


def audit_match(
    *,
    seat: str | None = None,
    secret: str | None = None,
    strict: bool = False,
    **options: Unpack[MatchOptions],
) -> AuditReport:
    """Test that no seat of a match knows more than its view, as `wksgame audit` does.

    Args:
        seat: Audit this role only.
        secret: Only `later-requests`, `length`, `levels`, `coins`, `downstream` or
            `earlier-matches`.
        strict: Whether to fail if an agent can't be judged.
        options: The match, as for `play`, but of 400 rounds by default.

    Returns:
        A finding for each seat and secret. An agent that can't be judged draws a warning.

    Raises:
        AssertionError: There is a leak, a seat forfeits, or with `strict` one is not judged.
        BadInput: The options make no match, or leave nothing to audit.
    """
    __tracebackhide__ = True
    report = run_audit(build_audit(**options), seat, secret, no_progress)
    if report.fails(strict=strict):
        raise AssertionError(str(report))
    if report.unrepeatable:
        warnings.warn(
            f"unrepeatable, so not judged: {', '.join(report.unrepeatable)}", stacklevel=2
        )
    return report


def build_audit(**options: Unpack[MatchOptions]) -> MatchConfig:
    config = attrs.evolve(build_config(**options), rounds=options.get("rounds") or DEFAULT_ROUNDS)
    warn_if_guessable(config.seed, config.hosting)
    return config


def check_choice(seat: str | None, secret: str | None) -> None:
    for kind, name, known in (("seat", seat, ROLES), ("secret", secret, SECRETS)):
        if name is not None and name not in known:
            raise unknown(kind, name, known)


def run_audit(
    config: MatchConfig, seat: str | None, secret: str | None, progress: StageProgress
) -> AuditReport:
    check_choice(seat, secret)
    first, trace = _first_twin(attrs.evolve(config, window=config.window or _WINDOW))
    if len(first.file or range(config.rounds or 0)) > MAX_ROUNDS:
        raise LimitExceeded(f"an audit has a limit of {MAX_ROUNDS:,} rounds")
    with tempfile.TemporaryDirectory(prefix="wksgame-audit-") as folder, unwrap_exception_groups():
        auditor = _Auditor(config, TwinRunner(Path(folder), config, trace), progress)
        return trio.run(auditor.run, first, seat, secret)


def _first_twin(config: MatchConfig) -> tuple[Twin, Trace | None]:
    if (trace := trace_of(config)) is None:
        return Twin(config), None
    referee_config = referee_config_of(config, trace)
    levels = trace.levels or itertools.repeat(None)
    requests = list(itertools.islice(map(Request, trace.requests, levels), referee_config.rounds))
    if not isinstance(config.trace, TraceFile):
        if trace.levels:
            raise BadInput("to audit a trace with levels, give its file")
        trace = trace_of_keys(range(trace.points))
    # The number of points is public, so every twin keeps it, and the length is the file's alone.
    return Twin(attrs.evolve(config, points=referee_config.points, rounds=None), requests), trace


def _first_difference(ours: Sequence[str], theirs: Sequence[str], rounds: int) -> int | None:
    pairs = zip(ours[:rounds], theirs, strict=False)
    return next((at for at, (one, other) in enumerate(pairs) if one != other), None)


def _stops(played: Played) -> int:
    return sum("stopped" in log.own for log in played.seats.values())


class _Auditor:
    def __init__(self, config: MatchConfig, runner: TwinRunner, progress: StageProgress) -> None:
        self._config, self._runner, self._progress = config, runner, progress
        self._runs: dict[Twin, list[Played]] = {}
        self._started = self._finished = 0

    async def _play_until(self, twins: Iterable[Twin], times: int) -> None:
        async def play(twin: Twin) -> None:
            self._runs[twin].append(await self._runner.play(twin))
            self._finished += 1
            self._progress("twins", self._finished, self._started)

        async with trio.open_nursery() as nursery:
            for twin in dict.fromkeys(twins):
                for _ in range(times - len(self._runs.setdefault(twin, []))):
                    self._started += 1
                    nursery.start_soon(play, twin)

    async def run(self, first: Twin, seat: str | None, secret: str | None) -> AuditReport:
        played = await self._runner.play(first)
        if played.fault:
            return AuditReport(self._config.seed, played.rounds, [], played.fault)
        if not played.rounds:
            raise BadInput("the adversary made no request, so there is nothing to audit")
        builder = TrialBuilder(first, played)
        self._runs[builder.windowed] = [played]
        cells: dict[tuple[Role, Secret], list[Trial]] = {}
        bare = None
        if secret in (None, "later-requests", "earlier-matches"):
            bare = await self._on_a_bare_disk(builder.windowed)
        for trial, role in itertools.product(list(builder.trials(bare)), builder.seats):
            if role in trial.seats and seat in (None, role) and secret in (None, trial.secret):
                cells.setdefault((role, trial.secret), []).append(trial)
        if not cells:
            raise BadInput("this match has no such seat, or that is no secret from it")
        trials = [trial for chosen in cells.values() for trial in chosen]
        await self._play_until((twin for t in trials for twin in (t.reference, t.twin)), 1)
        await self._play_until([builder.windowed], 2)  # The control: a pair with equal secrets.

        for (role, _), chosen in cells.items():
            # Before accusing, make sure that each of the two plays the same again and again.
            suspect = None
            while (found := self._first_other_answer(role, chosen)) and found[2] is not suspect:
                suspect = found[2]
                await self._play_until((suspect.reference, suspect.twin), 1 + _CONFIRMATIONS)
        by_seat = sorted(cells.items(), key=lambda cell: builder.seats.index(cell[0][0]))
        findings = [self._judge(*cell, chosen) for cell, chosen in by_seat]
        return AuditReport(self._config.seed, played.rounds, findings, notes=self._runner.notes)

    async def _on_a_bare_disk(self, twin: Twin) -> Twin | None:
        """The twin where nothing is left of earlier runs, if its agents can play there."""
        if not self._runner.bare_disk:
            return None
        bare = attrs.evolve(twin, on_a_bare_disk=True)
        with contextlib.suppress(BadInput):
            played = await self._runner.play(bare)
            if not (played.fault or _stops(played) > _stops(self._runs[twin][0])):
                self._runs[bare] = [played]
                return bare
        self._runner.notes.append(
            "an agent could not play with only its own files, so what it keeps on the disk would "
            "go unnoticed; list the files that it needs as its own"
        )
        return None

    def _repeats(self, seat: Role, *, on_a_bare_disk: bool = False) -> bool:
        """Whether the seat answered alike whenever one and the same twin was played again."""
        return all(
            _first_difference(first.seats[seat].own, other.seats[seat].own, first.rounds) is None
            for twin, (first, *others) in self._runs.items()
            if twin.on_a_bare_disk == on_a_bare_disk
            for other in others
        )

    def _first_other_answer(self, seat: Role, trials: list[Trial]) -> tuple[int, str, Trial] | None:
        """Of the trials on whose kind of disk the seat repeats."""
        differences = []
        repeats = {bare: self._repeats(seat, on_a_bare_disk=bare) for bare in (False, True)}
        for trial in (trial for trial in trials if repeats[trial.twin.on_a_bare_disk]):
            ours, theirs = (self._runs[t][0].seats[seat].own for t in (trial.reference, trial.twin))
            if (at := _first_difference(ours, theirs, trial.rounds)) is not None:
                detail = f"answered {ours[at]} and in the twin {theirs[at]}"
                differences.append((at + 1, detail, trial))
        return min(differences, key=lambda difference: difference[0], default=None)

    def _judge(self, seat: Role, secret: Secret, trials: list[Trial]) -> Finding:
        command = self._config.command("audit", "--seat", seat, "--secret", secret)
        told = filter(None, (self._what_was_told(seat, trial) for trial in trials))
        if earliest := min(told, default=None):
            return Finding(seat, secret, "leak", "not tested", *earliest, command)
        if not any(trial.differs(self._runs[trial.twin][0]) for trial in trials):
            return Finding(seat, secret, "not tested", "not tested")
        if found := self._first_other_answer(seat, trials):
            return Finding(seat, secret, "pass", "leak", *found[:2], command)
        if not (self._repeats(seat) and self._repeats(seat, on_a_bare_disk=True)):
            return Finding(seat, secret, "pass", "unrepeatable")
        return Finding(seat, secret, "pass", "pass")

    def _what_was_told(self, seat: Role, trial: Trial) -> tuple[int, str] | None:
        """The first round in which the seat was sent something of the secret, and what it was."""
        reference, twin = self._runs[trial.reference][0], self._runs[trial.twin][0]
        ours, theirs = reference.seats[seat], twin.seats[seat]
        other_seeds = [log.seed for role, log in reference.seats.items() if role != seat]
        if trial.secret == "coins" and ours.seed in (*other_seeds, self._config.seed):
            return 1, "was sent a seed that is also another seat's, or the match's"
        streams = (
            (ours.briefing + ours.wire[:1], theirs.briefing + theirs.wire[:1], None),
            (ours.heard, theirs.heard, trial.rounds),
            (ours.wire[1 : 1 + len(ours.own)], theirs.wire[1 : 1 + len(theirs.own)], trial.rounds),
        )
        for sent, twin_sent, rounds in streams:
            if (at := _first_difference(sent, twin_sent, rounds or len(sent))) is not None:
                detail = f"was sent {sent[at].strip()} and in the twin {twin_sent[at].strip()}"
                return at + 1 if rounds else 1, detail
        return None
