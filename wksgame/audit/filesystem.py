"""Bubblewrap mounts for the audit's matches. Unlike the sandbox, they are no security boundary."""

import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from ..loading.dependency_scan import source_files
from ..loading.sources import own_paths
from ..loading.spec import AgentSpec
from ..match.config import MatchConfig
from ..processes.mounts import SandboxPaths, mount_options
from ..processes.runtimes import installations_needed_by

HOST_FILESYSTEM = ("--dev-bind", "/", "/")


def clean_filesystem(config: MatchConfig) -> list[str]:
    """Options for a file system that holds only the system and the agents' own files. The agents
    can write anywhere else in it, and it is discarded when the match ends."""
    files = [path for spec in config.agents.values() for path in _files_needed_by(spec)]
    folders = (tempfile.gettempdir(), "/var/tmp", os.path.expanduser("~/.cache"), os.getcwd())
    return [
        *("--dev", "/dev", "--bind", "/proc", "/proc"),
        *(word for folder in folders for word in ("--dir", folder)),
        *mount_options(SandboxPaths(shared=[*files, *config.hosting.shared])),
    ]


def _files_needed_by(spec: AgentSpec) -> Iterator[Path]:
    yield from own_paths(spec) if spec.module else source_files(spec)
    for each in installations_needed_by(Path(spec.argv[0]), None) if spec.argv else ():
        yield from (each.program, *each.libraries)
    if spec.cls:  # An agent given as a class may use any module that the caller has loaded.
        modules = list(sys.modules.values())
        loaded = (getattr(module, "__dict__", {}).get("__file__") for module in modules)
        installed = (sys.prefix, sys.base_prefix, str(Path(__file__).parents[1]))
        yield from (Path(file) for file in loaded if file and not file.startswith(installed))
