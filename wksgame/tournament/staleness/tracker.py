"""Deciding which stored results are still valid, and recording the inputs of new results.

Each work item (a pairing or an attack) has a manifest, which maps the name of each of its inputs to
that input's state, usually a hash. Declared inputs, whose names start with "given ", are known
before play. The rest are files and the like that the item's Python agents were seen to access.
Results are reused only if every input in their manifest is still in the same state.
"""

import os
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TypeVar

import attrs

from ...errors import BadInput
from ...loading.dependency_scan import CODE_SUFFIXES, mentioned_paths
from ...loading.sources import own_paths
from ...loading.spec import AgentSpec
from ...processes import reads
from ...text import listed
from ..scenario.reading import Scenario
from ..scenario.schedule import WorkItem, hash_of
from ..store.results import Manifest, Store
from .declared_inputs import WITH_OPTIMUM, DeclaredInputs
from .input_hasher import MISSING, InputHasher, SandboxView

_Item = TypeVar("_Item", bound=WorkItem)

# A manifest stores one of these in place of a hash if the input changed while agents ran.
_WRITTEN = "written by the agents"
_SEEMS_WRITTEN = "changed in each match"
_CHANGED_IN_PLAY = "changed during play"

# The packages that the harness itself imports are not inputs. Of these only numpy affects results,
# and the harness's fingerprint covers its random streams.
_HARNESS_PACKAGES = frozenset(
    [
        "attr",
        "attrs",
        "backports",
        "cattrs",
        "cloudpickle",
        "llvmlite",
        "numba",
        "numpy",
        "outcome",
        "psutil",
        "sniffio",
        "trio",
        "typing_extensions",
        "wksgame",
        "wksgame_agents",
    ]
)
# Present if an agent's reads can't be watched. Its state is a hash of the list of shared paths.
_UNWATCHED = f"given {reads.UNTRACKED_READS}"


class StalenessTracker:
    def __init__(self, scenario: Scenario, out: Path, store: Store) -> None:
        self._scenario, self._store = scenario, store
        self._hasher = InputHasher(scenario.folder, out)
        self._declared = DeclaredInputs(scenario, self._hasher)
        self._items: dict[str, WorkItem] = {}
        self.manifests: dict[str, Manifest] = {}
        self._possible_inputs_of: dict[int, list[str]] = {}  # By the id of an agent's spec.
        self._has_played: set[str] = set()
        self._written_paths: set[str] = set()
        self._changed_names: dict[str, None] = {}

    def with_key(self, item: _Item) -> _Item:
        """The work item with the key of its valid stored results, or else with a new key."""
        declared, view = self._declared.manifest_for(item), self._sandbox_view(item)
        versions = self._store.versions(item.subject)
        for version in versions:
            if not any(self._changed_inputs(version.manifest, declared, view)):
                key, manifest = version.key, version.manifest
                break
        else:
            key, manifest = hash_of(item.subject, len(versions)), dict(declared)
            names = [name for spec in self._user_agents(item) for name in self._own_inputs(spec)]
            if any(spec.argv for spec in item.base_config.agents.values()):
                manifest[_UNWATCHED] = self._declared.share_list_hash
                names += self._possible_inputs(item)
            manifest |= {name: self._hasher.state(name, view) for name in names}
            if versions and versions[0].has_results:
                changed = self._changed_inputs(versions[0].manifest, declared, view)
                self._changed_names |= dict.fromkeys(changed)
        item = attrs.evolve(item, key=key)
        self._items[key], self.manifests[key] = item, manifest
        return item

    def needs_optimum(self, item: WorkItem) -> bool:
        return WITH_OPTIMUM in self.manifests[item.key]

    def warn_of_stale_results(self) -> None:
        aside = "set aside and played again; `export --all` still has them"
        if count := self._store.count_without_manifest():
            warnings.warn(
                f"{count:,} results are from an earlier wksgame, which kept too little to show "
                f"that nothing has changed since, so they are {aside}",
                stacklevel=4,
            )
        if self._changed_names:
            changes = listed(dict.fromkeys(map(_describe, self._changed_names)), 8)
            warnings.warn(
                f"changed since the last run: {changes}; results that depend on that are {aside}",
                stacklevel=4,
            )

    def _changed_inputs(
        self, manifest: Manifest, declared: Manifest, view: SandboxView | None
    ) -> Iterator[str]:
        for name, stored in (dict.fromkeys(declared, "") | manifest).items():
            if name.startswith("given "):
                # Results that have an optimum are also valid where none is needed.
                special = {_UNWATCHED: self._declared.share_list_hash, WITH_OPTIMUM: "yes"}
                current = special.get(name, declared.get(name))
            else:
                is_output = stored in (_WRITTEN, _SEEMS_WRITTEN)
                current = stored if is_output else self._hasher.state(name, view)
            if current != stored:
                yield name

    def _sandbox_view(self, item: WorkItem) -> SandboxView | None:
        hosting = item.base_config.hosting
        if hosting.isolation != "sandbox":
            return None
        own = (path for spec in item.base_config.agents.values() for path in own_paths(spec))
        return SandboxView([*own, *hosting.shared], hosting.hidden)

    def _user_agents(self, item: WorkItem) -> list[AgentSpec]:
        return [spec for spec in item.base_config.agents.values() if not spec.is_shipped]

    def _own_inputs(self, spec: AgentSpec) -> list[str]:
        paths = [*spec.files, *([spec.path] if spec.kind == "file" and spec.path else [])]
        return [name for path in paths for name in self._hasher.tree(path)]

    def _possible_inputs(self, item: WorkItem) -> list[str]:
        """What unwatched agents may read: their own files, paths they name, and shared paths."""
        names = []
        for spec in self._user_agents(item):
            if id(spec) not in self._possible_inputs_of:
                paths = [*own_paths(spec), *mentioned_paths(spec), *self._scenario.hosting.shared]
                self._possible_inputs_of[id(spec)] = [
                    name
                    for path in dict.fromkeys(paths)
                    for name in self._hasher.tree(path)
                    # Editing the scenario, to add repeats say, changes no match.
                    if self._hasher.path(name) not in self._scenario.hosting.hidden
                    or name.startswith("tree ")
                ]
            names += self._possible_inputs_of[id(spec)]
        return names

    def record(self, item: WorkItem, accesses: Iterable[str], start_ns: int) -> None:
        """Add what a job accessed to the item's manifest. Call this before storing its result.
        Raises `BadInput` if code or a trace has changed since the run began."""
        manifest, view = self.manifests[item.key], self._sandbox_view(item)
        before, accesses = dict(manifest), set(accesses)
        names, written = self._inputs_in(accesses, view)
        self._written_paths |= written
        uses_library = (
            n.startswith("package ") and self._hasher.state(n, view) != MISSING for n in names
        )
        if _UNWATCHED not in manifest and (reads.UNTRACKED_READS in accesses or any(uses_library)):
            manifest[_UNWATCHED] = self._declared.share_list_hash
            names += self._possible_inputs(item)
        if reads.TOO_MANY_NOTES in accesses:
            manifest[f"given the files that {item.contestant} may have read"] = _CHANGED_IN_PLAY

        self._declared.check_traces_unchanged()
        for name in dict.fromkeys([*manifest, *names]):
            stored = manifest.get(name)
            if name.startswith("given ") or stored in (_WRITTEN, _CHANGED_IN_PLAY):
                continue
            if name.partition(" ")[2] not in written or (stored and _is_code(name)):
                manifest[name] = self._state_after_job(item, name, view, start_ns)
            elif stored:  # New files are left out, since they may be one match's temporary files.
                manifest[name] = _WRITTEN
        self._has_played.add(item.key)
        if manifest != before:
            self._store.set_manifest(item, manifest)

    def _state_after_job(
        self, item: WorkItem, name: str, view: SandboxView | None, start_ns: int
    ) -> str:
        """The state to store for an input that the job's agents were not seen to write."""
        manifest = self.manifests[item.key]
        stored, current = manifest.get(name), self._hasher.state(name, view)
        is_touched = self._hasher.changed_at(name) >= start_ns and (
            not view or view.has(self._hasher.path(name))
        )
        has_changed = is_touched if stored is None else stored != current
        if has_changed and _is_code(name):
            raise _changed_during_play([name])
        has_always_changed = item.key not in self._has_played or stored == _SEEMS_WRITTEN
        if is_touched and has_always_changed and _UNWATCHED in manifest and not view:
            return _SEEMS_WRITTEN  # Such as a command's log.
        return _CHANGED_IN_PLAY if has_changed and not self._is_agent_output(name) else current

    def _is_agent_output(self, name: str) -> bool:
        kind, _, target = name.partition(" ")
        if kind in ("listing", "tree"):
            folder, outputs = self._hasher.path(name), self._written_paths
            return any(folder in self._hasher.path(f"file {each}").parents for each in outputs)
        return target in self._written_paths

    def _inputs_in(
        self, accesses: set[str], view: SandboxView | None
    ) -> tuple[list[str], set[str]]:
        """The names of the inputs that were read, and the paths that were written."""
        names, written = [], set()
        for kind, _, target in (each.partition(" ") for each in sorted(accesses)):
            if kind in ("file", "listing", "exists", "written") and os.path.isabs(target):
                name = self._hasher.name(kind, path := Path(os.path.normpath(target)))
                if kind == "written":
                    written |= set() if view else {name.partition(" ")[2]}
                elif not self._hasher.is_tournament_output(path):
                    names.append(name)
            elif kind == "setting" or (kind == "package" and target not in _HARNESS_PACKAGES):
                names.append(f"{kind} {target}")
            elif kind == "cwd" and target == os.getcwd():
                names.append("cwd ")
        return names, written

    def check_unchanged(self) -> None:
        """Raise `BadInput` if an input changed in play, or warn if an agent may have done it."""
        self._declared.check_traces_unchanged()
        certain: dict[str, None] = {}
        doubtful: dict[str, None] = {}
        for key, manifest in self.manifests.items():
            found = {name: manifest[name] for name in manifest if not name.startswith("given ")}
            for name in self._changed_inputs(found, {}, self._sandbox_view(self._items[key])):
                if not self._is_agent_output(name):
                    is_doubtful = _UNWATCHED in manifest and not _is_code(name)
                    (doubtful if is_doubtful else certain)[name] = None
        if certain:
            raise _changed_during_play(certain)
        if doubtful:
            warnings.warn(
                f"changed during the tournament: {listed(map(_describe, doubtful), 8)}; unless an "
                "agent wrote that, run the same command again before you trust these standings",
                stacklevel=4,
            )


def _is_code(name: str) -> bool:
    return name.startswith("file ") and name.endswith(CODE_SUFFIXES)


def _describe(name: str) -> str:
    kind, _, target = name.partition(" ")
    phrases = {
        "listing": f"the list of files in {target}",
        "tree": f"the list of files in {target}",
        "package": f"the package {target}",
        "setting": f"the variable {target}",
        "cwd": "the working folder",
    }
    return "the list under share" if name == _UNWATCHED else phrases.get(kind, target)


def _changed_during_play(names: Iterable[str]) -> BadInput:
    return BadInput(
        f"{listed(map(_describe, names), 8)} changed during the tournament; run the same command "
        "again to go on"
    )
