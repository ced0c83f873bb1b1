"""What a twin finds on the disk. These are disguises, not walls: the sandbox is the wall."""

import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from ..loading.dependency_scan import source_files
from ..loading.sources import own_paths
from ..loading.spec import AgentSpec
from ..match.config import MatchConfig
from ..processes.runtimes import installed_with, programs_behind
from ..processes.sandbox import mount_options

AS_IT_IS = ("--dev-bind", "/", "/")


def bare_disk(config: MatchConfig) -> list[str]:
    """Options of bubblewrap for a disk with only the agents' own files, on which they can write
    anywhere else, and which ends with the twin."""
    files = [path for spec in config.agents.values() for path in _needed_by(spec)]
    folders = (tempfile.gettempdir(), "/var/tmp", os.path.expanduser("~/.cache"), os.getcwd())
    return [
        *("--dev", "/dev", "--bind", "/proc", "/proc"),
        *(word for folder in folders for word in ("--dir", folder)),
        *mount_options([*files, *config.hosting.shared], []),
    ]


def _needed_by(spec: AgentSpec) -> Iterator[Path]:
    yield from own_paths(spec) if spec.module else source_files(spec)
    for program in programs_behind(Path(spec.argv[0])) if spec.argv else ():
        yield from installed_with(program)
    if spec.cls:  # It may use any module that the caller has loaded.
        loaded = (
            getattr(module, "__dict__", {}).get("__file__") for module in [*sys.modules.values()]
        )
        installed = (sys.prefix, sys.base_prefix, str(Path(__file__).parents[1]))
        yield from (Path(file) for file in loaded if file and not file.startswith(installed))
