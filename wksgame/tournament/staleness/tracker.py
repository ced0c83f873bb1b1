"""Which stored results still hold, and what new ones were made from.

Each pairing and attack keeps a manifest: every ingredient of its results, with the state that it
was in. Some are known beforehand, and the rest are what its Python agents were seen to look at.
Results are reused only if the whole manifest is still true.
"""

import os
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TypeVar

import attrs

from ...errors import BadInput
from ...loading.dependency_scan import CODE_SUFFIXES, named_paths
from ...loading.sources import own_paths
from ...loading.spec import AgentSpec
from ...processes import reads
from ...text import listed
from ..scenario.reading import Scenario
from ..scenario.schedule import WorkItem, hash_of
from ..store.results import Manifest, Store
from .declared_inputs import WITH_OPTIMUM, DeclaredInputs
from .input_hasher import MISSING, InputHasher, SandboxView

_Entry = TypeVar("_Entry", bound=WorkItem)

# States that no ingredient has of itself.
_WRITTEN = "written by the agents"
_SEEMS_WRITTEN = "changed in each match"
_IN_DOUBT = "changed during play"

# What the harness loads for itself. Of these only numpy bears on results, and the scoring mark
# follows its random streams.
_OUR_PACKAGES = frozenset(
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
_UNSEEN = f"given {reads.UNSEEN}"


class StalenessTracker:
    def __init__(self, scenario: Scenario, out: Path, store: Store) -> None:
        self._scenario, self._store = scenario, store
        self._ingredients = InputHasher(scenario.folder, out)
        self._givens = DeclaredInputs(scenario, self._ingredients)
        self._entries: dict[str, WorkItem] = {}
        self.manifests: dict[str, Manifest] = {}
        self._reach: dict[int, list[str]] = {}
        self._has_played: set[str] = set()
        self._outputs: set[str] = set()
        self._changes: dict[str, None] = {}

    def keyed(self, entry: _Entry) -> _Entry:
        """The entry with the key of the stored results that hold for it, or else with a new one."""
        givens, view = self._givens.of(entry), self._view(entry)
        versions = self._store.versions(entry.subject)
        for version in versions:
            if not any(self._untrue(version.manifest, givens, view)):
                key, manifest = version.key, version.manifest
                break
        else:
            key, manifest = hash_of(entry.subject, len(versions)), dict(givens)
            names = [name for spec in self._outsiders(entry) for name in self._own(spec)]
            if any(spec.argv for spec in entry.base_config.agents.values()):
                manifest[_UNSEEN], names = self._givens.shared, names + self._within_reach(entry)
            manifest |= {name: self._ingredients.state(name, view) for name in names}
            if versions and versions[0].has_results:
                self._changes |= dict.fromkeys(self._untrue(versions[0].manifest, givens, view))
        entry = attrs.evolve(entry, key=key)
        self._entries[key], self.manifests[key] = entry, manifest
        return entry

    def needs_optimum(self, entry: WorkItem) -> bool:
        return WITH_OPTIMUM in self.manifests[entry.key]

    def announce(self) -> None:
        """Say what will be played again, and why."""
        aside = "set aside and played again; `export --all` still has them"
        if count := self._store.unverifiable_results():
            warnings.warn(
                f"{count:,} results are from an earlier wksgame, which kept too little to show "
                f"that nothing has changed since, so they are {aside}",
                stacklevel=4,
            )
        if self._changes:
            changes = listed(dict.fromkeys(map(_in_words, self._changes)), 8)
            warnings.warn(
                f"changed since the last run: {changes}; results that depend on that are {aside}",
                stacklevel=4,
            )

    def _untrue(
        self, manifest: Manifest, givens: Manifest, view: SandboxView | None
    ) -> Iterator[str]:
        for name, then in (dict.fromkeys(givens, "") | manifest).items():
            if name.startswith("given "):
                # Results that have an optimum also serve where none is needed.
                now = {_UNSEEN: self._givens.shared, WITH_OPTIMUM: "yes"}.get(
                    name, givens.get(name)
                )
            else:
                is_output = then in (_WRITTEN, _SEEMS_WRITTEN)
                now = then if is_output else self._ingredients.state(name, view)
            if now != then:
                yield name

    def _view(self, entry: WorkItem) -> SandboxView | None:
        hosting = entry.base_config.hosting
        if hosting.isolation != "sandbox":
            return None
        own = (path for spec in entry.base_config.agents.values() for path in own_paths(spec))
        return SandboxView([*own, *hosting.shared], hosting.hidden)

    def _outsiders(self, entry: WorkItem) -> list[AgentSpec]:
        return [spec for spec in entry.base_config.agents.values() if not spec.is_shipped]

    def _own(self, spec: AgentSpec) -> list[str]:
        paths = [*spec.files, *([spec.path] if spec.kind == "file" and spec.path else [])]
        return [name for path in paths for name in self._ingredients.tree(path)]

    def _within_reach(self, entry: WorkItem) -> list[str]:
        """For agents that can't be watched: their own paths, those they name, and the shared."""
        names = []
        for spec in self._outsiders(entry):
            if id(spec) not in self._reach:
                paths = [*own_paths(spec), *named_paths(spec), *self._scenario.hosting.shared]
                self._reach[id(spec)] = [
                    name
                    for path in dict.fromkeys(paths)
                    for name in self._ingredients.tree(path)
                    # Editing the scenario, to add repeats say, changes no match.
                    if self._ingredients.path(name) not in self._scenario.hosting.hidden
                    or name.startswith("tree ")
                ]
            names += self._reach[id(spec)]
        return names

    def record(self, entry: WorkItem, notes: Iterable[str], began: int) -> None:
        """Take in what a job that began then, in nanoseconds, has looked at, before its result is
        stored. Raises `BadInput` if code or a trace has changed."""
        manifest, view = self.manifests[entry.key], self._view(entry)
        before, notes = dict(manifest), set(notes)
        names, written = self._names_in(notes, view)
        self._outputs |= written
        has_library = (
            n.startswith("package ") and self._ingredients.state(n, view) != MISSING for n in names
        )
        if _UNSEEN not in manifest and (reads.UNSEEN in notes or any(has_library)):
            manifest[_UNSEEN], names = self._givens.shared, names + self._within_reach(entry)
        if reads.COUNTLESS in notes:
            manifest[f"given the files that {entry.contestant} may have read"] = _IN_DOUBT

        self._givens.check_traces()
        for name in dict.fromkeys([*manifest, *names]):
            then = manifest.get(name)
            if name.startswith("given ") or then in (_WRITTEN, _IN_DOUBT):
                continue
            if name.partition(" ")[2] not in written or (then and _is_code(name)):
                manifest[name] = self._state_after_job(entry, name, view, began)
            elif then:  # Temporary files stay out, as each match may have its own.
                manifest[name] = _WRITTEN
        self._has_played.add(entry.key)
        if manifest != before:
            self._store.set_manifest(entry, manifest)

    def _state_after_job(
        self, entry: WorkItem, name: str, view: SandboxView | None, began: int
    ) -> str:
        """For an ingredient that the job's agents were not seen to write."""
        manifest = self.manifests[entry.key]
        then, now = manifest.get(name), self._ingredients.state(name, view)
        is_touched = self._ingredients.changed_at(name) >= began and (
            not view or view.has(self._ingredients.path(name))
        )
        has_changed = is_touched if then is None else then != now
        if has_changed and _is_code(name):
            raise _changed_during_play([name])
        has_always_changed = entry.key not in self._has_played or then == _SEEMS_WRITTEN
        if is_touched and has_always_changed and _UNSEEN in manifest and not view:
            return _SEEMS_WRITTEN  # Such as a command's log.
        return _IN_DOUBT if has_changed and not self._is_output(name) else now

    def _is_output(self, name: str) -> bool:
        kind, _, target = name.partition(" ")
        if kind in ("listing", "tree"):
            folder, outputs = self._ingredients.path(name), self._outputs
            return any(folder in self._ingredients.path(f"file {each}").parents for each in outputs)
        return target in self._outputs

    def _names_in(self, notes: set[str], view: SandboxView | None) -> tuple[list[str], set[str]]:
        """The ingredients in the notes, and the paths that were written."""
        names, written = [], set()
        for kind, _, target in (note.partition(" ") for note in sorted(notes)):
            if kind in ("file", "listing", "exists", "written") and os.path.isabs(target):
                name = self._ingredients.name(kind, path := Path(os.path.normpath(target)))
                if kind == "written":
                    written |= set() if view else {name.partition(" ")[2]}
                elif not self._ingredients.is_results(path):
                    names.append(name)
            elif kind == "setting" or (kind == "package" and target not in _OUR_PACKAGES):
                names.append(f"{kind} {target}")
            elif kind == "cwd" and target == os.getcwd():
                names.append("cwd ")
        return names, written

    def close(self) -> None:
        """After play, refuse to let results stand whose ingredients changed while it went on."""
        self._givens.check_traces()
        certain: dict[str, None] = {}
        doubtful: dict[str, None] = {}
        for key, manifest in self.manifests.items():
            found = {name: then for name, then in manifest.items() if not name.startswith("given ")}
            for name in self._untrue(found, {}, self._view(self._entries[key])):
                if not self._is_output(name):
                    is_doubtful = _UNSEEN in manifest and not _is_code(name)
                    (doubtful if is_doubtful else certain)[name] = None
        if certain:
            raise _changed_during_play(certain)
        if doubtful:
            warnings.warn(
                f"changed during the tournament: {listed(map(_in_words, doubtful), 8)}; unless an "
                "agent wrote that, run the same command again before you trust these standings",
                stacklevel=4,
            )


def _is_code(name: str) -> bool:
    return name.startswith("file ") and name.endswith(CODE_SUFFIXES)


def _in_words(name: str) -> str:
    kind, _, target = name.partition(" ")
    phrases = {
        "listing": f"the list of files in {target}",
        "tree": f"the list of files in {target}",
        "package": f"the package {target}",
        "setting": f"the variable {target}",
        "cwd": "the working folder",
    }
    return "the list under share" if name == _UNSEEN else phrases.get(kind, target)


def _changed_during_play(names: Iterable[str]) -> BadInput:
    return BadInput(
        f"{listed(map(_in_words, names), 8)} changed during the tournament; run the same command "
        "again to go on"
    )
