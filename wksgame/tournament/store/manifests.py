"""The manifest of a pairing or an attack: the inputs that its stored results depend on."""

import enum
import json
from typing import Literal, NamedTuple, Self, TypeAlias

import attrs

InputKind: TypeAlias = Literal["file", "listing", "package"]


class Input(NamedTuple):
    """A file, the list of names in a folder, or an installed package."""

    kind: InputKind
    # A package's name, or a path. A path within the scenario's folder is relative to that folder.
    name: str

    def __str__(self) -> str:
        if self == ("listing", "."):
            return "the list of files in the scenario's folder"
        prefixes = {"file": "", "listing": "the list of files in ", "package": "the package "}
        return prefixes[self.kind] + self.name


class Unhashed(enum.StrEnum):
    """What a manifest holds in place of a hash, for an input that changed while agents ran."""

    WRITTEN_BY_AGENTS = "written by the agents"
    # Nobody was seen to write it, but it is taken for the output of a program, such as a log.
    CHANGES_EACH_MATCH = "changed in each match"
    # Code that has changed in each match so far, which a single edit could also explain.
    PERHAPS_GENERATED = "perhaps generated in play"
    CHANGED = "changed during play"


# An input in one of these states may have any content. The other states make the results stale.
NOT_COMPARED = (Unhashed.WRITTEN_BY_AGENTS, Unhashed.CHANGES_EACH_MATCH)


@attrs.define
class Manifest:
    # The hashes of what the scenario declares, such as the seed and each agent, by description.
    declared: dict[str, str]
    has_optimum: bool
    hashes: dict[Input, str] = attrs.Factory(dict)

    def to_json(self) -> str:
        hashes = [[*each, state] for each, state in self.hashes.items()]
        return json.dumps(attrs.asdict(self, recurse=False) | {"hashes": hashes})

    @classmethod
    def from_json(cls, text: str) -> Self:
        fields = json.loads(text)
        hashes = {Input(kind, name): state for kind, name, state in fields["hashes"]}
        return cls(fields["declared"], fields["has_optimum"], hashes)


def upgraded_manifest(text: str) -> str:
    """Convert a manifest of schema version 3 or 4, whose keys are text such as `file agent.py`.

    Its other kinds of input, such as environment variables, are left to the check by replay.
    """
    old: dict[str, str] = json.loads(text)
    old.pop("given unseen ", None)
    manifest = Manifest({}, old.pop("given whether there is an optimum", None) is not None)
    for key, state in old.items():
        match key.split(" ", 1):
            case ["given", name]:
                manifest.declared[name] = state
            case ["file" | "listing" | "package" as kind, name]:
                manifest.hashes[Input(kind, name)] = state
    return manifest.to_json()
