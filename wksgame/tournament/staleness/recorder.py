"""Adding what agents read to the manifests during a run, and noticing inputs that change in it."""

import os
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from ...errors import BadInput
from ...hosts.access import VisibleFiles
from ...loading.dependency_scan import CODE_SUFFIXES
from ...processes.reads import FileAccess
from ...text import listed
from ..scenario.schedule import WorkItem
from ..store.manifests import OUTPUTS, Input, Manifest, Unhashed
from ..store.results import Store
from .declared_inputs import DeclaredInputs, user_agents
from .input_hasher import InputHasher

# The packages that the harness itself imports are not inputs. Of these only numpy affects results,
# and the harness's fingerprint covers its random streams.
_HARNESS_PACKAGES = frozenset(
    [
        *("attr", "attrs", "backports", "cattrs", "cloudpickle", "llvmlite", "numba", "numpy"),
        *("outcome", "psutil", "sniffio", "trio", "typing_extensions", "wksgame"),
    ]
)


class InputRecorder:
    def __init__(
        self,
        store: Store,
        hasher: InputHasher,
        declared: DeclaredInputs,
        manifests: Mapping[str, Manifest],
    ) -> None:
        self._store, self._hasher, self._declared = store, hasher, declared
        self._manifests = manifests
        self._keys_played: set[str] = set()
        self._written: set[Input] = set()  # The files that agents were seen to open for writing.
        # Two groups of the inputs that agents were seen to read. A change to one of the first is an
        # error. One of the second may have been written by a program that the agent started.
        self._read_intact: set[Input] = set()
        self._read_while_changing: dict[Input, None] = {}

    def needs_optimum(self, item: WorkItem) -> bool:
        return self._manifests[item.key].has_optimum

    def record(self, item: WorkItem, accesses: Sequence[FileAccess], start_ns: int) -> None:
        """Add what a job read to the item's manifest. Call this before storing the job's result.
        Raises `BadInput` if code or a trace has changed since the run began."""
        self._declared.check_traces_unchanged()
        manifest = self._manifests[item.key]
        before, read = dict(manifest.hashes), dict.fromkeys(self._inputs_read(item, accesses))
        if not _is_sandboxed(item):  # In the sandbox an agent can write only private files.
            written = (Path(each.target) for each in accesses if each.kind == "written")
            self._written |= {self._hasher.input_at("file", path) for path in written}
        for input in dict.fromkeys([*before, *read]):
            if state := self._state_after_job(item, input, before.get(input), start_ns):
                manifest.hashes[input] = state
            if input in read and state == Unhashed.LIKELY_OUTPUT:
                self._read_while_changing[input] = None
            elif input in read and state == self._hasher.hash(input):
                self._read_intact.add(input)
        self._keys_played.add(item.key)
        if manifest.hashes != before:
            self._store.set_manifest(item.key, manifest)

    def _inputs_read(self, item: WorkItem, accesses: Iterable[FileAccess]) -> Iterator[Input]:
        # A sandboxed agent could otherwise name a file that keeps changing, to stop the tournament.
        visible = VisibleFiles.to(user_agents(item).values(), item.base_config.hosting)
        for kind, target in accesses:
            if kind == "imported" and target not in _HARNESS_PACKAGES:
                yield Input("package", target)
            elif kind in ("read", "listed") and os.path.isabs(target):
                path = Path(os.path.normpath(target))
                if path in visible and not self._hasher.is_tournament_output(path):
                    yield self._hasher.input_at("file" if kind == "read" else "listing", path)

    def _state_after_job(
        self, item: WorkItem, input: Input, stored: str | None, start_ns: int
    ) -> str | None:
        """What the manifest should hold for an input, or None to leave the input out."""
        if stored in (Unhashed.OUTPUT, Unhashed.CHANGED):
            return stored
        current, changed_at = self._hasher.hash(input), self._hasher.changed_at(input)
        is_touched = changed_at >= start_ns
        if stored is None and input in self._written and (is_touched or not changed_at):
            return None  # It may be a temporary file, with another name in each match.
        if stored == current or (stored is None and not is_touched):
            return current
        if _is_code(input):
            raise _changed_during_play([input])
        if _is_sandboxed(item):
            return Unhashed.CHANGED
        if input in self._written or input.kind == "listing":
            return Unhashed.OUTPUT
        is_first_job = item.key not in self._keys_played
        if is_touched and (is_first_job or stored == Unhashed.LIKELY_OUTPUT):
            return Unhashed.LIKELY_OUTPUT
        return Unhashed.CHANGED

    def check_unchanged(self) -> None:
        """Raise `BadInput` if an input changed in play, or warn if an agent may have done it."""
        self._declared.check_traces_unchanged()
        changed = dict(self._read_while_changing)
        for key, manifest in self._manifests.items():
            for input, state in manifest.hashes.items():
                if state in OUTPUTS or state == self._hasher.hash(input):
                    continue
                # Another item's agents may have written the file, or added one to the folder.
                is_output = input in self._written or input.kind == "listing"
                if is_output and state != Unhashed.CHANGED and not _is_code(input):
                    manifest.hashes[input] = Unhashed.OUTPUT
                    self._store.set_manifest(key, manifest)
                else:
                    changed[input] = None
        self._store.commit()
        if certain := [each for each in changed if _is_code(each) or each in self._read_intact]:
            raise _changed_during_play(certain)
        if changed:
            warnings.warn(
                f"changed during the tournament: {listed(map(str, changed), 8)}; unless an agent "
                "wrote that, run the same command again before you trust these standings",
                stacklevel=4,
            )


def _is_sandboxed(item: WorkItem) -> bool:
    return item.base_config.hosting.isolation == "sandbox"


def _is_code(input: Input) -> bool:
    return input.kind == "file" and input.name.endswith(CODE_SUFFIXES)


def _changed_during_play(inputs: Iterable[Input]) -> BadInput:
    return BadInput(
        f"{listed(map(str, inputs), 8)} changed during the tournament; run the same command again "
        "to go on"
    )
