"""The inputs of a result that are known before play: the seed, rules, agents and traces."""

import hashlib
import os
import uuid
from collections.abc import Iterator
from pathlib import Path

import attrs

from ...errors import BadInput
from ...hosts.access import VisibleFiles
from ...loading.catalogue import shipped_class
from ...loading.classes import parameters_of
from ...loading.code_hashes import hash_of_object, hash_of_syntax, shipped_modules
from ...loading.dependency_scan import source_files
from ...loading.sources import own_paths
from ...loading.spec import AgentSpec, parse_agent
from ...match.config import TraceFile
from ...processes.launch import DEFAULT_HASH_SEED, hash_seed
from ..scenario.reading import Scenario
from ..scenario.schedule import PlannedAttack, WorkItem, hash_of
from ..store.manifests import Input, Manifest
from .fingerprint import ATTACK_REVISION, harness_fingerprint
from .input_hasher import InputHasher


class DeclaredInputs:
    def __init__(self, scenario: Scenario, hasher: InputHasher) -> None:
        self._scenario, self._hasher = scenario, hasher
        self._agent_hashes: dict[int, str] = {}  # By the id of the agent's spec.
        self._agent_files: dict[int, list[Input]] = {}
        trace_files = (Input("file", trace.path) for trace in scenario.traces.values())
        self._trace_files = {file: hasher.hash(file) for file in trace_files}
        self._trace_hashes = {label: _trace_hash(trace) for label, trace in scenario.traces.items()}
        # Computed now, since it runs an event loop of its own.
        self._fingerprint = harness_fingerprint()

    def files_of(self, item: WorkItem) -> Iterator[Input]:
        """The own files of the item's agents. A program's reads can't be watched, so for a program
        the shared files count too, and the helpers that its source mentions."""
        hosting = self._scenario.hosting
        for spec in item.user_agents.values():
            if id(spec) not in self._agent_files:
                visible, paths = VisibleFiles.for_agents([spec], hosting), _own_files(spec)
                if spec.argv:
                    paths += hosting.shared
                    if hosting.isolation != "sandbox":  # There it can read no further files.
                        paths += source_files(spec)
                self._agent_files[id(spec)] = [
                    input
                    for path in dict.fromkeys(paths)
                    for input in self._hasher.inputs_under(path, visible)
                    # Editing the scenario, to add repeats say, changes no match.
                    if self._hasher.path_of(input) not in hosting.hidden
                ]
            yield from self._agent_files[id(spec)]

    def manifest_for(self, item: WorkItem) -> Manifest:
        """A manifest that has the declared inputs, and no files yet."""
        base_config, hosting = item.base_config, item.base_config.hosting
        clocks = [seconds and float(seconds) for seconds in attrs.astuple(hosting.time)]
        rules = [base_config.points, hosting.isolation, hosting.memory_mb, clocks]
        inputs = {"the seed": hash_of(base_config.seed), "wksgame's scoring": self._fingerprint}
        if isinstance(item, PlannedAttack):
            inputs["the attack"] = hash_of(ATTACK_REVISION, item.effort)
        else:
            rules += [base_config.rounds, base_config.window]
        inputs["the rules"] = hash_of(rules)
        for role, spec in base_config.agents.items():
            if role == "adversary" and base_config.trace:
                digest = self._trace_hashes[spec.label]
            else:
                digest = self._agent_hashes.get(id(spec)) or self._agent_hash(spec)
                self._agent_hashes[id(spec)] = digest
            inputs[spec.label] = hash_of(inputs.get(spec.label), digest)
        if item.user_agents and hash_seed() != DEFAULT_HASH_SEED:
            inputs["PYTHONHASHSEED"] = hash_seed()
        is_match = not isinstance(item, PlannedAttack)
        return Manifest(inputs, is_match and self._scenario.needs_optimum(base_config.weights))

    def _agent_hash(self, spec: AgentSpec) -> str:
        """Covers the agent's name and parameters, and the code of a class or a shipped agent."""
        folder = os.path.join(self._scenario.folder, "")
        wrapped, params, code = spec.wrapped, dict(spec.params), []
        if cls := spec.kind == "registered" and shipped_class(spec.name):
            code = [hash_of_syntax(file.read_bytes()) for file in shipped_modules(spec)]
            defaults = parameters_of(cls)
            for name in (defaults.keys() & spec.wrapping_parameters) - wrapped.keys():
                wrapped[name] = parse_agent(defaults[name].default)
        params |= {name: self._agent_hash(wrapped[name]) for name in sorted(wrapped)}
        locations = [] if code else [spec.name, *spec.argv, *map(str, own_paths(spec))]
        try:
            objects = hash_of_object((spec.cls, params))
        except Exception:  # An agent that can't be hashed counts as changed in every run.
            objects = uuid.uuid4().hex
        files = [str(file) for file in spec.files]
        return hash_of([word.replace(folder, "") for word in locations + files], code, objects)

    def check_traces_unchanged(self) -> None:
        for file, state in self._trace_files.items():
            if self._hasher.hash(file) != state:
                raise BadInput(
                    f"{self._hasher.path_of(file)} changed during the tournament; run the same "
                    "command again to go on"
                )


def _own_files(spec: AgentSpec) -> list[Path]:
    """Of a package, only the imported modules count, and the audit hook reports those."""
    paths = [*spec.files] if spec.module else own_paths(spec)
    return paths + [path for inner in spec.wrapped.values() for path in _own_files(inner)]


def _trace_hash(source: TraceFile) -> str:
    """A hash of the parsed trace, not of its file, so that a change to the parser counts too."""
    trace = source.read(quiet=True)
    columns = [trace.requests, trace.levels, *filter(None, [trace.predictions])]
    parts = (hashlib.sha256(column or b"").hexdigest() for column in columns)
    return hash_of(*parts, trace.summary() | {"file": ""})
