"""The ingredients of a result that are known before it is played."""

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
    def __init__(self, scenario: Scenario, ingredients: InputHasher) -> None:
        self._scenario, self._ingredients = scenario, ingredients
        self._agents: dict[int, str] = {}
        self._trace_files = {
            name: ingredients.state(name, None)
            for name in (f"file {trace.path}" for trace in scenario.traces.values())
        }
        self._traces = {label: _requests_mark(trace) for label, trace in scenario.traces.items()}
        self.shared = hash_of([ingredients.name("", path) for path in scenario.hosting.shared])

    def of(self, entry: WorkItem) -> Manifest:
        base_config, hosting = entry.base_config, entry.base_config.hosting
        clocks = [seconds and float(seconds) for seconds in attrs.astuple(hosting.time)]
        rules = [base_config.points, hosting.isolation, hosting.memory_mb, clocks]
        givens = {"the seed": hash_of(base_config.seed), "wksgame's scoring": harness_fingerprint()}
        if isinstance(entry, PlannedAttack):
            givens["the attack"] = hash_of(ATTACK_REVISION, entry.effort)
        else:
            rules += [base_config.rounds, base_config.window]
            if self._scenario.needs_optimum(base_config.weights):
                givens[WITH_OPTIMUM.removeprefix("given ")] = "yes"
        givens["the rules"] = hash_of(rules)
        for role, spec in base_config.agents.items():
            if role == "adversary" and base_config.trace:
                mark = self._traces[spec.label]
            else:
                mark = self._agents[id(spec)] = self._agents.get(id(spec)) or self._agent_mark(spec)
            givens[spec.label] = hash_of(givens.get(spec.label), mark)
        return {f"given {name}": state for name, state in givens.items()}

    def _agent_mark(self, spec: AgentSpec) -> str:
        """What it is and its parameters; for a class or a shipped agent, also its code."""
        folder = os.path.join(self._scenario.folder, "")
        inner, params, code = spec.inner, dict(spec.params), []
        if cls := spec.kind == "registered" and shipped_class(spec.name):
            code = [hash_of_syntax(file.read_bytes()) for file in shipped_modules(spec)]
            if (wrapped := parameters_of(cls).get("agent")) and not inner:
                inner = parse_agent(wrapped.default)
        if inner:
            params["agent"] = self._agent_mark(inner)
        places = [] if code else [spec.name, *spec.argv, *map(str, own_paths(spec))]
        try:
            objects = hash_of_object((spec.cls, params))
        except Exception:  # Then nothing can show that it is unchanged.
            objects = uuid.uuid4().hex
        files = [str(file) for file in spec.files]
        return hash_of([word.replace(folder, "") for word in places + files], code, objects)

    def check_traces(self) -> None:
        for name, state in self._trace_files.items():
            if self._ingredients.state(name, None) != state:
                raise BadInput(
                    f"{self._ingredients.path(name)} changed during the tournament; run the same "
                    "command again to go on"
                )


def _requests_mark(source: TraceFile) -> str:
    """Of what is read, so that it also follows changes to the reader."""
    trace = source.read()
    parts = (hashlib.sha256(part or b"").hexdigest() for part in (trace.requests, trace.levels))
    return hash_of(*parts, trace.summary() | {"file": ""})
