"""The inputs of a result that are known before play: the seed, rules, agents and traces."""

import hashlib
import os
import uuid

import attrs

from ...errors import BadInput
from ...loading.catalogue import shipped_class
from ...loading.classes import parameters_of
from ...loading.code_hashes import hash_of_object, hash_of_syntax, shipped_modules
from ...loading.sources import own_paths
from ...loading.spec import AgentSpec, parse_agent
from ...match.config import TraceFile
from ..scenario.reading import Scenario
from ..scenario.schedule import PlannedAttack, WorkItem, hash_of
from ..store.results import Manifest
from .fingerprint import ATTACK_REVISION, harness_fingerprint
from .input_hasher import InputHasher

WITH_OPTIMUM = "given whether there is an optimum"


class DeclaredInputs:
    def __init__(self, scenario: Scenario, hasher: InputHasher) -> None:
        self._scenario, self._hasher = scenario, hasher
        self._agent_hashes: dict[int, str] = {}
        self._trace_files = {
            name: hasher.state(name, None)
            for name in (f"file {trace.path}" for trace in scenario.traces.values())
        }
        self._trace_hashes = {label: _trace_hash(trace) for label, trace in scenario.traces.items()}
        self.share_list_hash = hash_of([hasher.name("", path) for path in scenario.hosting.shared])

    def manifest_for(self, item: WorkItem) -> Manifest:
        """Each declared input's hash, under a name that starts with "given "."""
        base_config, hosting = item.base_config, item.base_config.hosting
        clocks = [seconds and float(seconds) for seconds in attrs.astuple(hosting.time)]
        rules = [base_config.points, hosting.isolation, hosting.memory_mb, clocks]
        inputs = {"the seed": hash_of(base_config.seed), "wksgame's scoring": harness_fingerprint()}
        if isinstance(item, PlannedAttack):
            inputs["the attack"] = hash_of(ATTACK_REVISION, item.effort)
        else:
            rules += [base_config.rounds, base_config.window]
            if self._scenario.needs_optimum(base_config.weights):
                inputs[WITH_OPTIMUM.removeprefix("given ")] = "yes"
        inputs["the rules"] = hash_of(rules)
        for role, spec in base_config.agents.items():
            if role == "adversary" and base_config.trace:
                digest = self._trace_hashes[spec.label]
            else:
                digest = self._agent_hashes.get(id(spec)) or self._agent_hash(spec)
                self._agent_hashes[id(spec)] = digest
            inputs[spec.label] = hash_of(inputs.get(spec.label), digest)
        return {f"given {name}": state for name, state in inputs.items()}

    def _agent_hash(self, spec: AgentSpec) -> str:
        """Covers the agent's name and parameters, and the code of a class or a shipped agent."""
        folder = os.path.join(self._scenario.folder, "")
        inner, params, code = spec.inner, dict(spec.params), []
        if cls := spec.kind == "registered" and shipped_class(spec.name):
            code = [hash_of_syntax(file.read_bytes()) for file in shipped_modules(spec)]
            if (wrapped := parameters_of(cls).get("agent")) and not inner:
                inner = parse_agent(wrapped.default)
        if inner:
            params["agent"] = self._agent_hash(inner)
        locations = [] if code else [spec.name, *spec.argv, *map(str, own_paths(spec))]
        try:
            objects = hash_of_object((spec.cls, params))
        except Exception:  # An agent that can't be hashed counts as changed in every run.
            objects = uuid.uuid4().hex
        files = [str(file) for file in spec.files]
        return hash_of([word.replace(folder, "") for word in locations + files], code, objects)

    def check_traces_unchanged(self) -> None:
        for name, state in self._trace_files.items():
            if self._hasher.state(name, None) != state:
                raise BadInput(
                    f"{self._hasher.path(name)} changed during the tournament; run the same "
                    "command again to go on"
                )


def _trace_hash(source: TraceFile) -> str:
    """A hash of the parsed trace, not of its file, so that a change to the parser counts too."""
    trace = source.read()
    parts = (hashlib.sha256(part or b"").hexdigest() for part in (trace.requests, trace.levels))
    return hash_of(*parts, trace.summary() | {"file": ""})
