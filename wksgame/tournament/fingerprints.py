"""Hashes of all that a result depends on, so that old results are never mixed with new."""

import hashlib
import inspect
import os
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path

import attrs

from ..errors import BadInput
from ..loading.sources import files_under, source_files
from ..loading.spec import AgentSpec
from .scenario import Scenario


def hash_of(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size


class Fingerprints:
    """`ingredients` maps the rules, each agent and each trace, by name, to its hash."""

    RULES = "the rules"

    def __init__(self, scenario: Scenario, seed: str) -> None:
        self._contents: dict[Path, str] = {}
        self._stamps: dict[Path, tuple[int, int] | None] = {}
        hosting = scenario.hosting
        secrets = [path.resolve() for path in hosting.hidden]
        self.shared_files = [
            file
            for file in files_under(hosting.shared)
            if not any(file.resolve().is_relative_to(secret) for secret in secrets)
        ]
        rules = (seed, scenario.rounds, scenario.opt, hosting.isolation, hosting.memory_mb)
        clocks = [seconds and float(seconds) for seconds in attrs.astuple(hosting.time)]
        self.ingredients = {
            self.RULES: hash_of(version("wksgame"), rules, clocks, self._hashes(self.shared_files))
        }
        for spec in (spec for specs in scenario.agents.values() for spec in specs):
            trace = scenario.traces.get(spec.label)
            files = [Path(trace.path)] if trace else source_files(spec)
            parts = [self._hashes(files), _class_source(spec)]
            if spec.has_title or spec.label in self.ingredients:  # The label doesn't say it all.
                parts += [spec.text(), self.ingredients.get(spec.label)]
            self.ingredients[spec.label] = hash_of(*parts)

    def _hashes(self, files: Iterable[Path]) -> list[str]:
        hashes = []
        for path in files:
            if path not in self._contents:
                self._stamps[path], self._contents[path] = _stamp(path), _content_hash(path)
            hashes.append(self._contents[path])
        return sorted(hashes)

    def check_unchanged(self) -> None:
        for path, stamp in self._stamps.items():
            if (now := _stamp(path)) != stamp:
                if _content_hash(path) != self._contents[path]:
                    raise BadInput(
                        f"{path} changed during the tournament; run the same command again to go "
                        "on with the new file"
                    )
                self._stamps[path] = now


def _content_hash(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise BadInput(f"can't read {path}: {error.strerror}") from None


def _class_source(spec: AgentSpec) -> object:
    """What stands for the file of a class that was passed from Python."""
    cls = spec.cls or (spec.inner and spec.inner.cls)
    if not cls:
        return None
    try:
        return [inspect.getsource(base) for base in cls.__mro__[:-1]]
    except (OSError, TypeError):  # Typed at a prompt.
        functions = (
            f for base in cls.__mro__ for f in vars(base).values() if inspect.isfunction(f)
        )
        return [(f.__code__.co_code, f.__code__.co_names, f.__code__.co_consts) for f in functions]
