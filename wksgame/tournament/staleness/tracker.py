"""Choosing the stored results that a run reuses, by the hashes of their inputs.

A *work item* is a pairing or an attack. Its *subject* says who plays which game at which weights
in which setting, and survives an edit of an agent. Each time its inputs change, it gets a new
*version* in the store. A version has a *key*, under which its results are stored, and a *manifest*,
which holds the hashes of its inputs. A run reuses the latest version whose inputs are unchanged,
unless `replay_check` rejects it.
"""

import time
import warnings
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeVar

import attrs

from ...game.messages import Role
from ...text import listed
from ..scenario.reading import Scenario
from ..scenario.schedule import Pairing, WorkItem, hash_of
from ..store.manifests import NOT_COMPARED, Manifest, Unhashed
from ..store.results import Store
from ..store.rows import StoredVersion
from .declared_inputs import DeclaredInputs
from .input_hasher import InputHasher

SET_ASIDE = "set aside and played again; `export --all` still has them"

_Item = TypeVar("_Item", bound=WorkItem)


class StoredAgent(NamedTuple):
    """A user's agent as it was in an earlier run. All its results of that run stand or fall
    together, since that run either played them or checked them."""

    role: Role
    label: str
    last_run: int


def agents_of(item: WorkItem, version: StoredVersion) -> list[StoredAgent]:
    return [
        StoredAgent(role, spec.label, version.last_run) for role, spec in item.user_agents.items()
    ]


class StalenessTracker:
    def __init__(self, scenario: Scenario, store: Store, hasher: InputHasher) -> None:
        self.store, self.hasher = store, hasher
        self.declared = DeclaredInputs(scenario, hasher)
        self.rejected: set[StoredAgent] = set()  # `replay_check` fills this.
        self.manifests: dict[str, Manifest] = {}  # By key, for the items that have been given one.
        self.playing_again: set[str] = set()  # The labels of users' agents that lost results.
        self._start_ns = time.time_ns()
        self._changes: dict[str, None] = {}  # What made results stale, in words.

    def reusable_version(self, item: WorkItem) -> StoredVersion | None:
        for version in self.store.versions(item.subject):
            is_rejected = version.has_results and self.rejected & {*agents_of(item, version)}
            if not is_rejected and not any(self._changes_since(version.manifest, item)):
                return version
        return None

    def assign_key(self, item: _Item) -> _Item:
        """Choose the item's version for this run, and return the item with that version's key.

        This also adds the version's manifest to `manifests`, and notes what has changed.
        """
        reused = self.reusable_version(item)
        versions = self.store.versions(item.subject)
        last_used = max(versions, key=lambda version: version.last_run, default=None)
        if reused:
            key, manifest = reused.key, reused.manifest
        else:
            key, manifest = hash_of(item.subject, len(versions)), self.declared.manifest_for(item)
            if last_used and last_used.has_results:
                self._changes |= dict.fromkeys(self._changes_since(last_used.manifest, item))
        if last_used and last_used.has_results and not (reused and reused.has_results):
            self.playing_again.update(spec.label for spec in item.user_agents.values())
        for input in self.declared.files_of(item):
            if input not in manifest.hashes:
                # A new file that changed during the check by replay is a program's output.
                is_output = reused and self.hasher.has_changed_since(input, self._start_ns)
                state = Unhashed.CHANGES_EACH_MATCH if is_output else self.hasher.hash(input)
                manifest.hashes[input] = state
        self.manifests[key] = manifest
        return attrs.evolve(item, key=key)

    def _changes_since(self, stored: Manifest, item: WorkItem) -> Iterator[str]:
        """A description of each input that is no longer as the stored manifest has it."""
        current = self.declared.manifest_for(item)
        for name in stored.declared | current.declared:
            if stored.declared.get(name) != current.declared.get(name):
                yield name
        if current.has_optimum and not stored.has_optimum:
            yield "whether there is an optimum"
        for input, state in stored.hashes.items():
            if state not in NOT_COMPARED and state != self.hasher.hash(input):
                yield str(input)

    def _changes_of_setting(self, pairings: Sequence[Pairing]) -> Iterator[str]:
        """Another setting is another subject, so no manifest shows that one has replaced another.
        To add or remove a setting, as to add or remove a contestant, makes nothing stale."""
        played, stored = self.store.counts(), self.store.pairings()
        gone = {p.setting for p in stored if p.key in played} - {p.setting for p in pairings}
        before = {p.setting for p in stored}
        added = (p for p in pairings if gone and p.setting not in before)
        new = {
            p.setting
            for p in added
            if not any(v.has_results for v in self.store.versions(p.subject))
        }
        if new and {each.predictor for each in gone} != {each.predictor for each in new}:
            yield "the predictor"
        if new and {str(each.views) for each in gone} != {str(each.views) for each in new}:
            yield "the views"

    def warn_of_stale_results(self, pairings: Sequence[Pairing]) -> None:
        self._changes |= dict.fromkeys(self._changes_of_setting(pairings))
        if count := self.store.count_without_manifest():
            warnings.warn(
                f"{count:,} results are from an earlier wksgame, which kept too little to show "
                f"that nothing has changed since, so they are {SET_ASIDE}",
                stacklevel=4,
            )
        if self._changes:
            warnings.warn(
                f"changed since the last run: {listed(self._changes, 8)}; results that depend on "
                f"that are {SET_ASIDE}",
                stacklevel=4,
            )
