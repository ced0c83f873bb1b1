"""Checking a user's agent before its stored results are reused, by playing one match again.

Hashes miss some inputs, such as an environment variable or a file that a C library reads. A replay
whose digest differs from the stored one shows a change, whatever its cause.
"""

import warnings
from collections.abc import Callable, Sequence
from contextlib import AbstractAsyncContextManager
from typing import NamedTuple, TypeAlias

import attrs
import trio

from ...game.result import Result
from ...progress import StageProgress
from ...text import listed
from ..jobs import MatchJob, PlayedMatch
from ..runners.pool import Runner
from ..scenario.schedule import Pairing, WorkItem
from ..store.results import Store
from .declared_inputs import user_agents
from .tracker import SET_ASIDE, AgentInRun, StalenessTracker, agents_of


class _Ending(NamedTuple):
    digest: str
    forfeit: tuple[str, str] | None  # The seat and the kind of its fault.


_Replay: TypeAlias = _Ending | None  # None means that an agent now declines the match.


def _ending_of(result: Result) -> _Ending:
    fault = result.fault
    return _Ending(result.digest, (fault.seat, fault.kind) if fault else None)


@attrs.frozen(eq=False)
class _StoredMatch:
    pairing: Pairing
    repeat: int
    result: Result
    agents: Sequence[AgentInRun]


class ReplayCheck:
    """Rejects, in the tracker, each agent that no longer plays a stored match as it did."""

    def __init__(
        self,
        items: Sequence[WorkItem],
        store: Store,
        tracker: StalenessTracker,
        progress: StageProgress,
    ) -> None:
        self._items = [item for item in items if user_agents(item)]
        self._store, self._tracker, self._progress = store, tracker, progress
        self.is_complete = False  # It stays so if the time budget cancels `run`.
        self._accepted: set[AgentInRun] = set()
        self._replays: dict[tuple[str, int], list[_Replay]] = {}  # By subject and repeat.
        self._changed: dict[str, None] = {}  # These two hold agents' labels.
        self._unrepeatable: dict[str, None] = {}

    async def run(self, open_runner: Callable[[], AbstractAsyncContextManager[Runner]]) -> None:
        if matches := self._next_matches():
            async with open_runner() as runner:
                # A rejected version gives way to an older one, which is checked in the next pass.
                while matches:
                    await self._replay_all(matches, runner)
                    self._judge(matches)
                    matches = self._next_matches()
        self.is_complete = True

    def _unchecked(self, match: _StoredMatch) -> list[AgentInRun]:
        return [agent for agent in match.agents if agent not in self._accepted]

    def _next_matches(self) -> list[_StoredMatch]:
        """A stored match for each unchecked agent, or for those whose matches can come first."""
        unchecked: set[AgentInRun] = set()
        candidates = []
        for item in self._items:
            version = self._tracker.reusable_version(item)
            if (
                version
                and version.has_results
                and not self._accepted >= {*agents_of(item, version)}
            ):
                unchecked |= {*agents_of(item, version)} - self._accepted
                if isinstance(item, Pairing):
                    repeat, result = self._store.match_to_check(version.key)
                    candidates.append(_StoredMatch(item, repeat, result, agents_of(item, version)))
        if unchecked and not candidates:  # They have only attacks, which a match can't confirm.
            self._tracker.rejected |= unchecked
            return self._next_matches()

        best: dict[AgentInRun, _StoredMatch] = {}
        for match in sorted(candidates, key=self._preference):
            for agent in self._unchecked(match):
                best.setdefault(agent, match)
        # A difference is blamed on every unchecked agent in the match. So a match with several of
        # them waits, in case other matches clear some.
        fewest = min((len(self._unchecked(match)) for match in best.values()), default=0)
        chosen = [match for match in best.values() if len(self._unchecked(match)) == fewest]
        return list(dict.fromkeys(chosen))

    def _preference(self, match: _StoredMatch) -> tuple[bool, int, bool, int, float]:
        """Prefer a finished match in which the agent had much to decide: one with many servers,
        which moved often."""
        result = match.result
        return (
            bool(result.fault),
            len(self._unchecked(match)),
            (match.pairing.subject, match.repeat) not in self._replays,
            -len(result.weights),
            -sum(result.moves or result.pattern_moves or ()) / (result.rounds or 1),
        )

    async def _replay_all(self, matches: Sequence[_StoredMatch], runner: Runner) -> None:
        done = 0

        async def replay(match: _StoredMatch, slot: object) -> None:
            nonlocal done
            replays = self._replays.setdefault((match.pairing.subject, match.repeat), [])
            job = MatchJob(match.pairing.config(match.repeat), needs_optimum=False, known_optima={})
            # After a difference, a second replay shows whether the agents repeat themselves at all.
            while len(replays) < 2 and replays != [_ending_of(match.result)]:
                reply, _ = await runner.play(job)
                replays.append(_ending_of(reply.result) if isinstance(reply, PlayedMatch) else None)
            runner.job_slots.release_on_behalf_of(slot)
            done += 1
            self._progress("checking stored results", done, len(matches))

        self._progress("checking stored results", 0, len(matches))
        async with trio.open_nursery() as nursery:
            for match in matches:
                await runner.job_slots.acquire_on_behalf_of(slot := object())
                nursery.start_soon(replay, match, slot)

    def _judge(self, matches: Sequence[_StoredMatch]) -> None:
        suspects = []
        for match, agents in [(match, self._unchecked(match)) for match in matches]:
            replays = set(self._replays[match.pairing.subject, match.repeat])
            if len(replays) == 1 and replays != {_ending_of(match.result)}:
                suspects.append(agents)
            else:
                self._accepted.update(agents)
                self._unrepeatable |= {agent.label: None for agent in agents if len(replays) > 1}
        for agents in suspects:
            blamed = [agent for agent in agents if agent not in self._accepted] or agents
            self._tracker.rejected.update(blamed)
            self._changed |= dict.fromkeys(agent.label for agent in blamed)

    def warn(self) -> None:
        if self._changed:
            warnings.warn(
                f"changed since the last run: {listed(self._changed, 8)}, as a stored match now "
                f"plays differently; results that depend on that are {SET_ASIDE}",
                stacklevel=4,
            )
        if self._unrepeatable:
            warnings.warn(
                f"the stored results of {listed(self._unrepeatable, 8)} could not be checked, and "
                "are kept: a match with the same seed went differently twice in a row. An agent "
                "repeats itself if its only randomness comes from its seed",
                stacklevel=4,
            )
