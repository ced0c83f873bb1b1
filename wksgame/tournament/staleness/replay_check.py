"""Checking a user's agent before its stored results are reused, by playing one match again.

Hashes miss some inputs, such as an environment variable or a file that a C library reads. The agent
has changed if the replay ends otherwise than the stored match, or imports code that the stored
results didn't. An agent that has forfeited also replays one of its forfeits.
"""

import time
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractAsyncContextManager
from functools import partial
from importlib import resources
from importlib.machinery import EXTENSION_SUFFIXES
from typing import NamedTuple

import attrs
import trio

from ...match.result import Result
from ...processes.reads import FileAccess
from ...progress import StageProgress
from ...text import listed
from ..jobs import MatchJob, PlayedMatch
from ..runners.pool import Runner, start_when_free
from ..scenario.schedule import Pairing, WorkItem
from ..store.manifests import Input
from ..store.rows import StoredVersion
from .input_hasher import MISSING
from .tracker import SET_ASIDE, StalenessTracker, StoredAgent, agents_of

_RESTORED = "set aside, and earlier results that match the agent as it is now count again"
_SHIPPED_AGENTS = "wksgame_agents"


class _Ending(NamedTuple):
    digest: str
    forfeit: tuple[str, str] | None  # The seat and the kind of its fault.
    predictions: str | None  # Their digest, since a player may ignore them.


def _ending_of(result: Result) -> _Ending:
    forfeit = (result.fault.seat, result.fault.kind) if result.fault else None
    return _Ending(
        result.digest, forfeit, result.predictions.digest if result.predictions else None
    )


@attrs.define
class _Replays:
    """How one match goes now, in one or two tries."""

    endings: list[_Ending | None] = attrs.Factory(list)  # None if an agent declined the match.
    imported: dict[Input, None] = attrs.Factory(dict)

    @property
    def is_repeatable(self) -> bool:
        return len(set(self.endings)) == 1

    def suffice_for(self, stored: Result) -> bool:
        """After a difference, a second try shows whether the agents repeat themselves at all."""
        return self.endings == [_ending_of(stored)] or len(self.endings) == 2


@attrs.frozen(eq=False)
class _StoredMatch:
    pairing: Pairing
    version: StoredVersion
    repeat: int
    result: Result
    agents: Sequence[StoredAgent]  # Those that this match is to check.

    @property
    def id(self) -> tuple[str, int]:
        """The same for all versions of the pairing, so that one replay serves them all."""
        return self.pairing.subject, self.repeat


class ReplayCheck:
    """Rejects, in the tracker, each agent that no longer plays a stored match as it did."""

    def __init__(
        self, items: Sequence[WorkItem], tracker: StalenessTracker, progress: StageProgress
    ) -> None:
        self._items = [item for item in items if item.user_agents]
        self._tracker, self._store, self._progress = tracker, tracker.store, progress
        self.is_complete = False  # It stays so if the time budget cancels `run`.
        # The agents in which a replay showed no change, if only because they don't repeat.
        self._kept: set[StoredAgent] = set()
        self._forfeit_checked: set[StoredAgent] = set()
        self._replays: dict[tuple[str, int], _Replays] = defaultdict(_Replays)  # By a match's `id`.
        # The evidence of each change, by the labels of the agents of which one has changed.
        self._changes: dict[tuple[str, ...], str] = {}
        self._unrepeatable: dict[str, None] = {}  # Agents' labels.

    async def run(self, open_runner: Callable[[], AbstractAsyncContextManager[Runner]]) -> None:
        if matches := self._next_matches():
            async with open_runner() as runner:
                # A rejected version gives way to an older one, which is checked in the next pass.
                while matches:
                    await self._replay_all(matches, runner)
                    self._judge(matches)
                    matches = self._next_matches() or self._next_forfeits()
        self.is_complete = True

    def _versions_to_reuse(self) -> Iterator[tuple[WorkItem, StoredVersion]]:
        for item in self._items:
            if (version := self._tracker.reusable_version(item)) and version.has_results:
                yield item, version

    def _next_matches(self) -> list[_StoredMatch]:
        """The matches for the next pass. Each is the best one for some agent that is unchecked."""
        unchecked: set[StoredAgent] = set()
        candidates = []
        for item, version in self._versions_to_reuse():
            agents = [agent for agent in agents_of(item, version) if agent not in self._kept]
            unchecked.update(agents)
            if agents and isinstance(item, Pairing):
                repeat, result = self._store.match_to_check(version.key)
                candidates.append(_StoredMatch(item, version, repeat, result, agents))
        if unchecked and not candidates:  # They have only attacks, which a match can't confirm.
            self._tracker.rejected |= unchecked
            return self._next_matches()

        best = self._best_for_each_agent(candidates)
        # A difference is blamed on every unchecked agent in the match. So a match with several of
        # them waits for a later pass, in case other matches clear some.
        fewest = min((len(match.agents) for match in best), default=0)
        return [match for match in best if len(match.agents) == fewest]

    def _next_forfeits(self) -> list[_StoredMatch]:
        """A forfeit of each agent that has one, since a fix may alter none of its other matches.
        Timeouts are left out: they depend on the machine, and are slow to play again."""
        candidates = [
            _StoredMatch(item, version, *forfeit, agents=[agent])
            for item, version in self._versions_to_reuse()
            for agent in agents_of(item, version)
            if agent not in self._forfeit_checked
            and (forfeit := self._store.forfeit_to_check(version.key, agent.role))
            and isinstance(item, Pairing)
        ]
        self._forfeit_checked.update(agent for match in candidates for agent in match.agents)
        return self._best_for_each_agent(candidates)

    def _best_for_each_agent(self, candidates: Sequence[_StoredMatch]) -> list[_StoredMatch]:
        best: dict[StoredAgent, _StoredMatch] = {}
        for match in sorted(candidates, key=self._preference):
            for agent in match.agents:
                best.setdefault(agent, match)
        return list(dict.fromkeys(best.values()))

    def _preference(self, match: _StoredMatch) -> tuple[bool, int, bool, int, float]:
        """A key that sorts the best match to check first."""
        result = match.result
        moves_per_round = sum(result.moves or result.pattern_moves or ()) / (result.rounds or 1)
        return (
            bool(result.fault),  # A finished match shows more of the agent's play.
            len(match.agents),  # With fewer agents to check, it is clearer which has changed.
            match.id not in self._replays,  # One that was just replayed costs nothing more.
            -len(result.weights),  # With more servers and more moves, it had more to decide.
            -moves_per_round,
        )

    async def _replay_all(self, matches: Sequence[_StoredMatch], runner: Runner) -> None:
        done = 0

        async def replay(match: _StoredMatch) -> None:
            nonlocal done
            replays = self._replays[match.id]
            job = MatchJob(match.pairing.config(match.repeat), needs_optimum=False, known_optima={})
            while not replays.suffice_for(match.result):
                start_ns = time.time_ns()
                reply, accesses = await runner.play(job)
                ending = _ending_of(reply.result) if isinstance(reply, PlayedMatch) else None
                replays.endings.append(ending)
                imported = self._code_imported(match.pairing, accesses, start_ns)
                replays.imported |= dict.fromkeys(imported)
            done += 1
            self._progress("checking stored results", done, len(matches))

        self._progress("checking stored results", 0, len(matches))
        async with trio.open_nursery() as nursery:
            for match in matches:
                await start_when_free(runner, nursery, partial(replay, match))

    def _code_imported(
        self, item: WorkItem, accesses: Sequence[FileAccess], start_ns: int
    ) -> Iterator[Input]:
        """The modules and installed packages that a job, begun at `start_ns`, imported.

        This leaves out wksgame's own code, what the job generated, and what only a cluster has.
        """
        hasher = self._tracker.hasher
        written, shipped = hasher.files_written(accesses), str(resources.files(_SHIPPED_AGENTS))
        for input in hasher.inputs_read(item, accesses):
            if input.kind == "package":
                if input.name != _SHIPPED_AGENTS and hasher.hash(input) != MISSING:
                    yield input
            elif input.kind == "file" and input.name.endswith((".py", *EXTENSION_SUFFIXES)):
                changed_at = hasher.changed_at(input)
                is_old = changed_at is not None and changed_at < start_ns and input not in written
                if is_old and not hasher.path_of(input).is_relative_to(shipped):
                    yield input

    def _evidence_of_change(self, match: _StoredMatch) -> str | None:
        replays, fault = self._replays[match.id], match.result.fault
        new_code = [each for each in replays.imported if each not in match.version.manifest.hashes]
        # A timeout may have come before an import that the agent always had.
        if new_code and not (fault and fault.kind == "timeout"):
            return f"a stored match now imports {listed(map(str, new_code), 3)}"
        if replays.is_repeatable and _ending_of(match.result) not in replays.endings:
            return "a stored match now plays differently"
        return None

    def _judge(self, matches: Sequence[_StoredMatch]) -> None:
        evidence = {match: self._evidence_of_change(match) for match in matches}
        cleared: set[StoredAgent] = set()
        for match in matches:
            if not evidence[match]:
                cleared.update(match.agents)
                if not self._replays[match.id].is_repeatable:
                    self._unrepeatable |= dict.fromkeys(agent.label for agent in match.agents)
        self._kept |= cleared
        for match in matches:
            if found := evidence[match]:
                blamed = [agent for agent in match.agents if agent not in cleared]
                if not blamed:  # Each passed another match, but one of them has still changed.
                    blamed = list(match.agents)
                self._tracker.rejected.update(blamed)
                self._changes.setdefault(tuple(agent.label for agent in blamed), found)

    def warn(self) -> None:
        """Call this once the tracker has assigned every key, and so knows what is played again."""
        groups: dict[tuple[str, str], list[str]] = defaultdict(list)
        for labels, evidence in self._changes.items():
            outcome = _RESTORED if self._tracker.playing_again.isdisjoint(labels) else SET_ASIDE
            who = f"one of {' and '.join(labels)}" if len(labels) > 1 else labels[0]
            groups[evidence, outcome].append(who)
        for (evidence, outcome), names in groups.items():
            warnings.warn(
                f"changed since the last run: {listed(names, 8)}, as {evidence}; results that "
                f"depend on that are {outcome}",
                stacklevel=4,
            )
        if self._unrepeatable:
            warnings.warn(
                f"the stored results of {listed(self._unrepeatable, 8)} could not be checked, and "
                "are kept: a match with the same seed went differently twice in a row. An agent "
                "repeats itself if its only randomness comes from its seed",
                stacklevel=4,
            )
