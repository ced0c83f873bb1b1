"""Adding what agents read to the manifests during a run, and noticing inputs that change in it.

An input that changes during a run was either edited by the user, which makes results stale, or
written by an agent, which doesn't. The writes of Python agents are seen. Those of other programs
are inferred from when the file changed.
"""

import warnings
from collections import defaultdict
from collections.abc import Iterable, Sequence

from ...errors import BadInput
from ...loading.programs import CODE_SUFFIXES
from ...processes.reads import FileAccess
from ...text import listed
from ..scenario.schedule import WorkItem
from ..store.manifests import NOT_COMPARED, Input, Unhashed
from .tracker import StalenessTracker


class InputRecorder:
    def __init__(self, tracker: StalenessTracker) -> None:
        self._store, self._hasher, self._declared = tracker.store, tracker.hasher, tracker.declared
        self.manifests = tracker.manifests  # By the key of each work item.
        self._keys_played: set[str] = set()
        self._written: set[Input] = set()  # The files that agents were seen to open for writing.
        # The inputs that an agent read and that did not change during its job. The result rests on
        # that content, so it is an error if one of these changes later in the run.
        self._read_intact: set[Input] = set()
        # The inputs that changed during the job that read them. A program that the agent started
        # may have written them, so these only get a warning.
        self._read_while_changing: dict[Input, None] = {}
        # The hashes that each file of code had after the jobs, if a program may be generating it.
        self._perhaps_generated: dict[Input, set[str]] = defaultdict(set)

    def record(self, item: WorkItem, accesses: Sequence[FileAccess], start_ns: int) -> None:
        """Add what a job read to the item's manifest. Call this before storing the job's result.
        Raises `BadInput` if code or a trace was edited since the run began."""
        self._declared.check_traces_unchanged()
        manifest = self.manifests[item.key]
        before = dict(manifest.hashes)
        read = dict.fromkeys(self._hasher.inputs_read(item, accesses))
        if not _is_sandboxed(item):  # In the sandbox an agent can write only private files.
            self._written |= self._hasher.files_written(accesses)
        for input in dict.fromkeys([*before, *read]):
            if input not in before and self._may_be_temporary(input, start_ns):
                continue
            state = self._state_after_job(item, input, before.get(input), start_ns)
            manifest.hashes[input] = state
            # A program may rewrite a file of code in every match, which looks like a user's edit.
            # So keep the file's hash after each job, for `check_unchanged` to tell the two apart.
            # That also goes for code that an earlier run took for a program's output.
            was_output = before.get(input) == Unhashed.CHANGES_EACH_MATCH
            if _is_code(input) and (was_output or state == Unhashed.PERHAPS_GENERATED):
                self._perhaps_generated[input].add(self._hasher.hash(input))
            elif state == Unhashed.CHANGED and self._is_edited_code(input):
                raise _changed_during_play([input])
            elif input in read and state == Unhashed.CHANGES_EACH_MATCH:
                self._read_while_changing[input] = None
            elif input in read and state == self._hasher.hash(input):
                self._read_intact.add(input)
        self._keys_played.add(item.key)
        if manifest.hashes != before:
            self._store.set_manifest(item.key, manifest)

    def _may_be_temporary(self, input: Input, start_ns: int) -> bool:
        """Whether an agent wrote the file during this job, or wrote it and has deleted it.

        Such a scratch file may have a new name in each match, so the manifest leaves it out.
        """
        is_deleted = self._hasher.changed_at(input) is None
        is_new = self._hasher.has_changed_since(input, start_ns)
        return input in self._written and (is_deleted or is_new)

    def _state_after_job(
        self, item: WorkItem, input: Input, stored: str | None, start_ns: int
    ) -> str:
        """What the manifest should hold for an input. `stored` is what it held before the job."""
        if stored in (Unhashed.WRITTEN_BY_AGENTS, Unhashed.CHANGED):
            return stored  # These two are final.
        current = self._hasher.hash(input)
        is_touched = self._hasher.has_changed_since(input, start_ns)
        is_intact = not is_touched if stored is None else stored == current
        return current if is_intact else self._cause_of_change(item, input, stored, is_touched)

    def _cause_of_change(
        self, item: WorkItem, input: Input, stored: str | None, is_touched: bool
    ) -> Unhashed:
        """Who changed an input. `is_touched` says whether it was written while the job ran.

        1. A sandboxed agent can write nothing that lasts, so the change is the user's.
        2. A file that an agent was seen to write, and any folder's list of files, are the agents'.
        3. A file that changed during every job of the item is taken for a program's output. For
           code, `check_unchanged` has to confirm that, since ignoring an edit would cost more.
        4. Any other change is the user's.
        """
        if _is_sandboxed(item):
            return Unhashed.CHANGED
        if input in self._written or input.kind == "listing":
            return Unhashed.WRITTEN_BY_AGENTS
        if is_touched and stored in (Unhashed.CHANGES_EACH_MATCH, Unhashed.PERHAPS_GENERATED):
            return Unhashed(stored)
        if is_touched and item.key not in self._keys_played:
            return Unhashed.PERHAPS_GENERATED if _is_code(input) else Unhashed.CHANGES_EACH_MATCH
        return Unhashed.CHANGED

    def _is_edited_code(self, input: Input) -> bool:
        """Whether a changed input is code that no agent is thought to write."""
        return _is_code(input) and input not in self._perhaps_generated

    def check_unchanged(self) -> None:
        """Raise `BadInput` if an input changed in play, or warn if an agent may have done it."""
        self._declared.check_traces_unchanged()
        changed = dict(self._read_while_changing)
        unconfirmed = []
        for key, manifest in self.manifests.items():
            for input, state in manifest.hashes.items():
                if state in NOT_COMPARED or state == self._hasher.hash(input):
                    continue
                # Another item's agents may have written the file, or added one to the folder.
                is_output = input in self._written or input.kind == "listing"
                if is_output and state != Unhashed.CHANGED:
                    self._set_state(key, input, Unhashed.WRITTEN_BY_AGENTS)
                elif state == Unhashed.PERHAPS_GENERATED:
                    unconfirmed.append((key, input))
                else:
                    changed[input] = None
        # Code counts as generated if no job left it alone, and it changed more than once.
        for key, input in unconfirmed:
            if input not in changed and len(self._perhaps_generated[input]) > 1:
                self._set_state(key, input, Unhashed.CHANGES_EACH_MATCH)
            else:
                changed[input] = None
        self._store.commit()
        if certain := [i for i in changed if self._is_edited_code(i) or i in self._read_intact]:
            raise _changed_during_play(certain)
        if changed:
            warnings.warn(
                f"changed during the tournament: {listed(map(str, changed), 8)}; unless an agent "
                "wrote that, run the same command again before you trust these standings",
                stacklevel=4,
            )

    def _set_state(self, key: str, input: Input, state: Unhashed) -> None:
        self.manifests[key].hashes[input] = state
        self._store.set_manifest(key, self.manifests[key])


def _is_sandboxed(item: WorkItem) -> bool:
    return item.base_config.hosting.isolation == "sandbox"


def _is_code(input: Input) -> bool:
    return input.kind == "file" and input.name.endswith(CODE_SUFFIXES)


def _changed_during_play(inputs: Iterable[Input]) -> BadInput:
    return BadInput(
        f"{listed(map(str, inputs), 8)} changed during the tournament; run the same command again "
        "to go on. If an agent writes that, have it use a temporary folder instead"
    )
