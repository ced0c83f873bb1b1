"""Saying why the system can't execute a file, without running the file.

The system's own errors mislead: it calls a script missing if the script's interpreter is.
"""

import codecs
import contextlib
import os
import re
import shutil
import struct
import sys
from pathlib import Path
from typing import NamedTuple

from ..errors import BadInput, os_error_as_bad_input
from ..text import short_repr

_HEAD_BYTES = 1 << 20
_SOURCE_SUFFIXES = (
    *(".c", ".h", ".cc", ".cpp", ".cxx", ".hpp", ".cs", ".d", ".f90", ".fs", ".go", ".hs", ".java"),
    *(".kt", ".ml", ".nim", ".pas", ".rs", ".scala", ".swift", ".ts", ".zig"),
)
_ARCHIVE_SUFFIXES = (".zip", ".tar", ".gz", ".tgz", ".bz2", ".xz", ".zst", ".7z", ".rar")
_ARCHIVE_STARTS = (b"PK\x03\x04", b"\x1f\x8b", b"\xfd7zXZ", b"(\xb5/\xfd", b"7z\xbc\xaf", b"Rar!")
_SCRIPT_SUFFIXES = ("", ".sh", ".bash", ".zsh", ".rb", ".pl", ".php", ".lua", ".jl", ".r")
_WINDOWS_SCRIPT_SUFFIXES = (".bat", ".cmd")
_OTHER_KINDS = {
    ".jar": "is a Java archive; run it with java -jar, from a script or as 'cmd:java -jar FILE'",
    ".class": "is a Java class; run it with java, from a script or as 'cmd:java -cp FOLDER CLASS'",
    ".ipynb": "is a notebook; save the agent's class in a .py file",
    ".pyc": "is compiled Python; give the .py file",
    ".o": "is an object file; link it into a program",
    **dict.fromkeys((".so", ".dll", ".dylib"), "is a library, not a program"),
}

_ELF = b"\x7fELF"
_MACH_O = (b"\xcf\xfa\xed\xfe", b"\xce\xfa\xed\xfe", b"\xca\xfe\xba\xbe")
_SYSTEM = {"win32": "Windows", "darwin": "macOS"}.get(sys.platform, "Linux")
_PROCESSORS = {3: "x86", 40: "ARM", 62: "x86-64", 183: "ARM64", 243: "RISC-V"}  # By ELF's numbers.
_ALSO_RUNS = {62: 3, 183: 40}  # A 64-bit processor may run the programs of its 32-bit relative.
_PT_INTERP = 3
_BINFMT_MISC = Path("/proc/sys/fs/binfmt_misc")


class NotAProgram(BadInput):
    """The file is no faulty program, but something else: source code, an archive, a document."""


def read_head(file: Path) -> bytes:
    with os_error_as_bad_input(f"can't read {file}"), file.open("rb") as content:
        return content.read(_HEAD_BYTES)


def is_script(head: bytes) -> bool:
    """Whether a file starts with `#!`, or was meant to."""
    return head[:200].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"#!")


def is_program(file: Path) -> bool:
    """Whether the file is a script or a compiled program, for any system."""
    head = read_head(file)
    is_other = file.suffix.lower() in _OTHER_KINDS or ".so" in file.suffixes
    return is_script(head) or (not is_other and _system_of(head) is not None)


def is_source_or_archive(file: Path) -> bool:
    return file.suffix.lower() in (*_SOURCE_SUFFIXES, *_ARCHIVE_SUFFIXES)


def check_is_file(path: Path) -> None:
    if os.path.isfile(path):
        return
    if os.path.exists(path):
        raise BadInput(f"{path} is not an ordinary file")
    if os.path.islink(path):
        raise BadInput(f"{path.name} is a broken link: there is no file at {os.readlink(path)}")
    raise BadInput(f"there is no agent file {path}")


def check_executable(file: Path) -> None:
    """Raise `BadInput` with the cause if the file is sure not to start."""
    check_is_file(file)
    may_execute = os.access(file, os.X_OK)
    if may_execute and not os.access(file, os.R_OK):
        return  # The system can execute a compiled program that we can't read.
    head = read_head(file)
    if may_execute and _has_registered_handler(file, head):
        return
    if is_script(head) and not (head.startswith(b"#![") and file.suffix == ".rs"):
        problem = _script_problem(file, head)
    elif is_program(file) and not is_script(head):
        problem = _binary_problem(head)
    else:
        problem = _other_problem(file, head)
    if problem:
        raise BadInput(f"{file.name} {problem}")
    if not may_execute:
        raise BadInput(f"{file.name} is not executable; chmod +x it")


def _other_problem(file: Path, head: bytes) -> str | None:
    """The problem of a file that has neither a `#!` line nor machine code."""
    suffix = file.suffix.lower()
    if suffix in _OTHER_KINDS:
        raise NotAProgram(f"{file.name} {_OTHER_KINDS[suffix]}")
    if suffix in _SOURCE_SUFFIXES:
        raise NotAProgram(f"{file.name} is source code; compile it, and give the program")
    if suffix in _ARCHIVE_SUFFIXES or head.startswith(_ARCHIVE_STARTS):
        raise NotAProgram(f"{file.name} is an archive; unpack it, and give the folder")
    if not head:
        raise NotAProgram(f"{file.name} is empty")
    if suffix in _WINDOWS_SCRIPT_SUFFIXES:
        return None if _SYSTEM == "Windows" else f"is a script for Windows, and this is {_SYSTEM}"
    advice = "give what runs it as 'cmd:COMMAND LINE'"
    if suffix in _SCRIPT_SUFFIXES and b"\0" not in head:
        return f"has no #! line to name its interpreter; start it with one, or {advice}"
    raise NotAProgram(f"{file.name} is not a .py file, a .js file or a program; {advice}")


def _script_problem(file: Path, head: bytes) -> str | None:
    if _SYSTEM == "Windows":
        return "needs its #! line, which Windows ignores; give what runs it as 'cmd:COMMAND LINE'"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "is in UTF-16, which hides its #! line; save it as UTF-8 without a BOM"
    if head.startswith(codecs.BOM_UTF8):
        return "has a byte order mark (BOM) before its #! line; save it as UTF-8 without a BOM"
    if not head.startswith(b"#!"):
        return "has blank lines or spaces before its #! line, which must come first"
    line = os.fsdecode(head[2:].partition(b"\n")[0].partition(b"\0")[0])
    if not (words := line.split()):
        return "names no interpreter in its #! line"
    interpreter, *arguments = words
    is_env = os.path.basename(interpreter) == "env" and bool(arguments)
    # Perl and Ruby ignore a carriage return after their options, and env -S takes it for a space.
    ignores_return = arguments and re.match(r"perl|ruby|env -S", line.rpartition("/")[2])
    if "\r" in line and not ignores_return:
        return "has Windows line endings (CRLF), which break its #! line; save it with LF endings"
    # A relative path starts from the agent's folder, if it has one, or from the working folder.
    places = [place for place in (file.parent / interpreter, interpreter) if os.path.exists(place)]
    if not places:
        return f"needs the interpreter {short_repr(interpreter)} of its #! line, which is missing"
    if not any(os.path.isfile(place) and os.access(place, os.X_OK) for place in places):
        return f"names the interpreter {short_repr(interpreter)}, which is not executable"
    return _env_problem(arguments) if is_env else None


def _env_problem(arguments: list[str]) -> str | None:
    """The problem of a line such as `#!/usr/bin/env python3`, given the words after `env`."""
    if arguments[0] == "-S":
        arguments = arguments[1:]
    elif len(arguments) > 1 and sys.platform == "linux" and not arguments[0].startswith("-"):
        return "has several words after env in its #! line, which Linux takes as one; write env -S"
    if not arguments or not re.fullmatch(r"\w[\w.+-]*", name := arguments[0]):
        return None
    # The sandbox's PATH has the folder of this Python, even if ours doesn't.
    if shutil.which(name) or shutil.which(name, path=os.path.dirname(sys.executable)):
        return None
    return f"needs the interpreter {short_repr(name)} of its #! line, which is not on the PATH"


def _system_of(head: bytes) -> str | None:
    """The system for which a program was compiled, or None if this is no compiled program."""
    if head.startswith(_ELF):
        return "Linux"
    if head.startswith(_MACH_O):
        return "macOS"
    return "Windows" if head.startswith(b"MZ") and b"\0" in head else None


class _ElfHeader(NamedTuple):
    processor: int
    loader: str | None  # The dynamic linker, unless the program is linked statically.


def _elf_header(head: bytes) -> _ElfHeader:
    """Raises `struct.error` if the header is cut short."""
    order = ">" if head[5:6] == b"\2" else "<"
    is_64_bit = head[4:5] == b"\2"
    header, segment = ("18xH12xQ14xHH", "I4xQ16xQ") if is_64_bit else ("18xH8xI10xHH", "II8xI")
    processor, start, size, count = struct.unpack_from(order + header, head)
    for number in range(count):
        kind, offset, length = struct.unpack_from(
            order + segment, head[start + number * size :][:64]
        )
        if kind == _PT_INTERP:
            loader = head[offset : offset + length].partition(b"\0")[0]
            return _ElfHeader(processor, os.fsdecode(loader))
    return _ElfHeader(processor, None)


def _binary_problem(head: bytes) -> str | None:
    advice = "compile it on this machine"
    if (system := _system_of(head)) != _SYSTEM:
        return f"is a program for {system}, and this is {_SYSTEM}; {advice}"
    if system != "Linux":
        return None
    try:
        theirs = _elf_header(head)
    except struct.error:
        return "is a damaged program: its header is incomplete"
    with contextlib.suppress(BadInput, struct.error):
        ours = _elf_header(read_head(Path(sys.executable))).processor
        if theirs.processor not in (ours, _ALSO_RUNS.get(ours)):
            name = _PROCESSORS.get(theirs.processor, "of another kind")
            return f"is a program for another processor ({name}); {advice}"
    if theirs.loader and not os.path.exists(theirs.loader):
        return f"needs the loader {short_repr(theirs.loader)}, which is missing; {advice}"
    return None


def _has_registered_handler(file: Path, head: bytes) -> bool:
    """Whether Linux is set up to run such a file with a helper, such as qemu, Wine or java."""
    for entry in _BINFMT_MISC.glob("*"):
        with contextlib.suppress(OSError, ValueError):
            state, *lines = entry.read_text().splitlines()
            fields = dict(line.partition(" ")[::2] for line in lines)
            magic = bytes.fromhex(fields.get("magic", ""))
            mask = bytes.fromhex(fields.get("mask", "ff" * len(magic)))
            found = head[int(fields.get("offset", 0)) :][: len(magic)]
            differs = any((a ^ b) & m for a, b, m in zip(magic, found, mask, strict=True))
            matches = not differs if magic else fields.get("extension") == file.suffix
            if state == "enabled" and matches:
                return True
    return False
