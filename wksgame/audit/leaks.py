"""`wksgame audit`: play a match, then comparison matches that differ from it in one secret.

A secret is something that the rules hide from a seat. It has leaked if changing it changes what the
seat is sent, or what its agent answers.
"""

import contextlib
import itertools
import tempfile
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple, Unpack

import attrs
import trio

from ..errors import BadInput, LimitExceeded, unknown, unwrap_exception_groups
from ..game.declared import view_texts
from ..game.messages import ROLES, Role
from ..loading.spec import human_refusal
from ..match.config import MatchConfig, MatchOptions, TraceFile, build_config
from ..match.playing import referee_config_of, trace_of, warn_if_guessable
from ..model.rules import Request
from ..progress import StageProgress, no_progress
from ..traces.trace import Trace, trace_of_keys
from .leak_tests import SECRETS, LeakTest, LeakTestBuilder, Secret
from .match_process import STOPPED, MatchLog, SeatLog
from .runner import ComparisonMatch, ComparisonRunner
from .verdicts import AuditReport, Finding

DEFAULT_ROUNDS = 400
MAX_ROUNDS = 100_000

# Rounds sent to a seat at once. If this varied, an agent that peeks at them would seem random.
_WINDOW = 64
# Extra plays of each match before an accusation. One unseeded random bit passes all 8 with a
# probability of 1 in 256.
_CONFIRMATIONS = 4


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
        secret: Test this secret only: `later-requests`, `length`, `levels`, `coins` (the other
            seats' random numbers), `downstream` (later seats' answers) or `earlier-matches`.
        strict: Whether to fail if an agent can't be judged.
        options: The match, as for `play`, but of 400 rounds by default.

    Returns:
        A finding for each seat and secret. It warns of an agent whose answers don't repeat.

    Raises:
        AssertionError: There is a leak, a seat forfeits, or with `strict` a seat is not judged.
        BadInput: The options describe no valid match, or leave nothing to audit.
    """
    __tracebackhide__ = True
    report = run_audit(build_audit_config(**options), seat, secret, no_progress)
    if report.fails(strict=strict):
        raise AssertionError(str(report))
    if report.unrepeatable:
        seats = ", ".join(report.unrepeatable)
        warnings.warn(f"unrepeatable, so not judged: {seats}", stacklevel=2)
    return report


def build_audit_config(**options: Unpack[MatchOptions]) -> MatchConfig:
    config = attrs.evolve(build_config(**options), rounds=options.get("rounds") or DEFAULT_ROUNDS)
    if config.has_human:
        raise human_refusal()
    warn_if_guessable(config.seed, config.hosting)
    return config


def check_seat_and_secret(seat: str | None, secret: str | None) -> None:
    for kind, name, known in (("seat", seat, ROLES), ("secret", secret, SECRETS)):
        if name is not None and name not in known:
            raise unknown(kind, name, known)


def run_audit(
    config: MatchConfig, seat: str | None, secret: str | None, progress: StageProgress
) -> AuditReport:
    check_seat_and_secret(seat, secret)
    original, trace = _original_match(attrs.evolve(config, window=config.window or _WINDOW))
    if len(original.trace_requests or range(config.rounds or 0)) > MAX_ROUNDS:
        raise LimitExceeded(f"an audit has a limit of {MAX_ROUNDS:,} rounds")
    with tempfile.TemporaryDirectory(prefix="wksgame-audit-") as folder, unwrap_exception_groups():
        auditor = _Auditor(config, ComparisonRunner(Path(folder), config, trace), progress)
        return trio.run(auditor.run, original, seat, secret)


def _original_match(config: MatchConfig) -> tuple[ComparisonMatch, Trace | None]:
    if (trace := trace_of(config)) is None:
        return ComparisonMatch(config), None
    referee_config = referee_config_of(config, trace)
    levels = trace.levels or itertools.repeat(None)
    requests = list(itertools.islice(map(Request, trace.requests, levels), referee_config.rounds))
    if not isinstance(config.trace, TraceFile):
        if trace.levels or trace.predictions:
            raise BadInput("to audit a trace with levels or predictions, give its file")
        trace = trace_of_keys(range(trace.points))
    # The number of points is public, so every match keeps it. Only the trace sets the length.
    config = attrs.evolve(config, points=referee_config.points, rounds=None)
    return ComparisonMatch(config, requests), trace


def _first_difference(ours: Sequence[str], theirs: Sequence[str], rounds: int) -> int | None:
    pairs = zip(ours[:rounds], theirs, strict=False)
    return next((index for index, (one, other) in enumerate(pairs) if one != other), None)


def _count_stopped_agents(log: MatchLog) -> int:
    return sum(STOPPED in seat.own_answers for seat in log.seats.values())


class _ChangedAnswer(NamedTuple):
    round: int
    detail: str
    test: LeakTest


class _Auditor:
    def __init__(
        self, config: MatchConfig, runner: ComparisonRunner, progress: StageProgress
    ) -> None:
        self._config, self._runner, self._progress = config, runner, progress
        self._logs: dict[ComparisonMatch, list[MatchLog]] = {}  # A log for each time it was played.
        self._started = self._finished = 0

    async def _play_until(self, matches: Iterable[ComparisonMatch], times: int) -> None:
        async def play(match: ComparisonMatch) -> None:
            self._logs[match].append(await self._runner.play(match))
            self._finished += 1
            self._progress("comparison matches", self._finished, self._started)

        async with trio.open_nursery() as nursery:
            for match in dict.fromkeys(matches):
                for _ in range(times - len(self._logs.setdefault(match, []))):
                    self._started += 1
                    nursery.start_soon(play, match)

    async def run(
        self, original: ComparisonMatch, seat: str | None, secret: str | None
    ) -> AuditReport:
        log = await self._runner.play(original)
        if log.fault:
            return AuditReport(self._config.seed, log.rounds, [], log.fault)
        if not log.rounds:
            raise BadInput("the adversary made no request, so there is nothing to audit")
        builder = LeakTestBuilder(original, log)
        self._logs[builder.baseline] = [log]
        tests_for: dict[tuple[Role, Secret], list[LeakTest]] = {}
        clean = None
        if secret in (None, "later-requests", "earlier-matches"):
            clean = await self._try_on_clean_filesystem(builder.baseline)
        for test, role in itertools.product(builder.tests(clean), builder.seats):
            if role in test.seats and seat in (None, role) and secret in (None, test.secret):
                tests_for.setdefault((role, test.secret), []).append(test)
        if not tests_for:
            raise BadInput("this match has no such seat, or does not hide that secret from it")
        pairs = ((t.reference, t.comparison) for tests in tests_for.values() for t in tests)
        await self._play_until(itertools.chain(*pairs), times=1)
        await self._play_until([builder.baseline], times=2)  # A control, with no secret changed.

        for (role, _), tests in tests_for.items():
            # Before accusing an agent, check that its answers repeat in both matches of the test.
            latest = None
            while (found := self._first_changed_answer(role, tests)) and found.test is not latest:
                latest = found.test
                await self._play_until((latest.reference, latest.comparison), 1 + _CONFIRMATIONS)
        findings = [self._judge(role, name, tests) for (role, name), tests in tests_for.items()]
        findings.sort(key=lambda finding: builder.seats.index(finding.seat))
        allowed = [f"the view {text} was allowed" for text in view_texts(self._config.views)]
        notes = [*allowed, *self._runner.notes]
        return AuditReport(self._config.seed, log.rounds, findings, notes=notes)

    async def _try_on_clean_filesystem(self, match: ComparisonMatch) -> ComparisonMatch | None:
        """`match` without the files that earlier runs left, if its agents can play that way."""
        if not self._runner.clean_filesystem:
            return None
        clean = attrs.evolve(match, on_clean_filesystem=True)
        with contextlib.suppress(BadInput):
            log, usual = await self._runner.play(clean), self._logs[match][0]
            if not log.fault and _count_stopped_agents(log) <= _count_stopped_agents(usual):
                self._logs[clean] = [log]
                return clean
        self._runner.notes.append(
            "an agent could not play with only its own files, so what it keeps on the disk would "
            "go unnoticed; list the files that it needs as its own"
        )
        return None

    def _is_repeatable(self, seat: Role, *, on_clean_filesystem: bool) -> bool:
        """Whether the seat answered the same each time that a match was played again."""
        replays = (
            (first.seats[seat].own_answers, log.seats[seat].own_answers, first.rounds)
            for match, (first, *later) in self._logs.items()
            if match.on_clean_filesystem == on_clean_filesystem
            for log in later
        )
        return all(_first_difference(*replay) is None for replay in replays)

    def _seat_logs(self, seat: Role, test: LeakTest) -> tuple[SeatLog, SeatLog]:
        return self._logs[test.reference][0].seats[seat], self._logs[test.comparison][0].seats[seat]

    def _first_changed_answer(self, seat: Role, tests: list[LeakTest]) -> _ChangedAnswer | None:
        """A test counts only if the seat is repeatable on the file system that the test uses."""
        changes = []
        is_repeatable = {c: self._is_repeatable(seat, on_clean_filesystem=c) for c in (False, True)}
        for test in (test for test in tests if is_repeatable[test.comparison.on_clean_filesystem]):
            ours, theirs = (log.own_answers for log in self._seat_logs(seat, test))
            if (index := _first_difference(ours, theirs, test.rounds)) is not None:
                detail = f"answered {ours[index]} and in the comparison match {theirs[index]}"
                changes.append(_ChangedAnswer(index + 1, detail, test))
        return min(changes, key=lambda change: change.round, default=None)

    def _judge(self, seat: Role, secret: Secret, tests: list[LeakTest]) -> Finding:
        command = self._config.command("audit", "--seat", seat, "--secret", secret)
        harness_leaks = filter(None, (self._first_harness_leak(seat, test) for test in tests))
        if earliest := min(harness_leaks, default=None):
            return Finding(seat, secret, "leak", "not tested", *earliest, command)
        if not any(test.secret_changed(self._logs[test.comparison][0]) for test in tests):
            return Finding(seat, secret, "not tested", "not tested")
        if found := self._first_changed_answer(seat, tests):
            return Finding(seat, secret, "pass", "leak", found.round, found.detail, command)
        if not all(self._is_repeatable(seat, on_clean_filesystem=c) for c in (False, True)):
            return Finding(seat, secret, "pass", "unrepeatable")
        return Finding(seat, secret, "pass", "pass")

    def _first_harness_leak(self, seat: Role, test: LeakTest) -> tuple[int, str] | None:
        """The first round in which the seat was sent something of the secret, and what it was."""
        ours, theirs = self._seat_logs(seat, test)
        seats = self._logs[test.reference][0].seats
        other_seeds = [log.seed for role, log in seats.items() if role != seat]
        if test.secret == "coins" and ours.seed in (*other_seeds, self._config.seed):
            return 1, "was sent a seed that is also another seat's, or the match's"
        # Each pair of lists comes with the rounds to compare, or None if it precedes round 1.
        for sent, sent_instead, rounds in (
            (ours.setup + ours.wire[:1], theirs.setup + theirs.wire[:1], None),
            (ours.views, theirs.views, test.rounds),
            (ours.wire[1:][: len(ours.views)], theirs.wire[1:][: len(theirs.views)], test.rounds),
        ):
            if (index := _first_difference(sent, sent_instead, rounds or len(sent))) is not None:
                one, other = sent[index].strip(), sent_instead[index].strip()
                detail = f"was sent {one} and in the comparison match {other}"
                return index + 1 if rounds else 1, detail
        return None
