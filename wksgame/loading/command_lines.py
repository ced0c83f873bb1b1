"""Splitting a command line into words, and writing words as a line that a shell reads back."""

import itertools
import os
import re
import shlex
import subprocess
from collections.abc import Iterable

_IS_WINDOWS = os.name == "nt"
# An apostrophe within a word, as in C:\Users\O'Brien, is not a quote.
_WINDOWS_QUOTED = re.compile(r""""([^"]*)"|(?<!\w)'([^']*)'""")
_WINDOWS_WORD = re.compile(rf'(?:{_WINDOWS_QUOTED.pattern}|[^\s"])+|"')
# Either a part of a word in quotes, or a call of printf as `join_posix` writes it.
_POSIX_QUOTED = re.compile(r'''"\$\(printf '((?:\\[0-3][0-7]{2})+)'\)"|'[^']*'|"[^"]*"''')


def split_command(line: str, *, windows: bool = _IS_WINDOWS) -> list[str]:
    """The words of a line that a user wrote. Raises `ValueError` for an unclosed quote.

    On Windows a backslash separates folders, so it escapes nothing. `shlex` can't be used there:
    its POSIX mode drops backslashes, and its other mode keeps the quotes.
    """
    if not windows:
        return shlex.split(line)
    words = [word[0] for word in _WINDOWS_WORD.finditer(line)]
    if '"' in words:
        raise ValueError("No closing quotation")
    return [_WINDOWS_QUOTED.sub(lambda part: part[1] or part[2] or "", word) for word in words]


def join_command(words: Iterable[str], *, windows: bool = _IS_WINDOWS) -> str:
    """A line that the user can paste into this system's shell."""
    return subprocess.list2cmdline(words) if windows else join_posix(words)


def join_posix(words: Iterable[str]) -> str:
    """Like `shlex.join`, but the line can be shown and pasted whatever the words hold.

    A control character, or a byte of a file's name that isn't UTF-8, is written by printf.
    """
    return " ".join(_quoted(word) or "''" for word in words)


def _quoted(word: str) -> str:
    def is_unprintable(char: str) -> bool:
        is_byte = "\udc80" <= char <= "\udcff"
        return is_byte or (char.isascii() and not char.isprintable() and char != "\n")

    parts = []
    for needs_printf, chars in itertools.groupby(word, is_unprintable):
        text = "".join(chars)
        if needs_printf:
            codes = "".join(f"\\{byte:03o}" for byte in text.encode("ascii", "surrogateescape"))
            parts.append(f"\"$(printf '{codes}')\"")
        else:
            parts.append(shlex.quote(text))
    return "".join(parts)


def split_posix(line: str) -> list[str]:
    """The inverse of `join_posix`, on any system."""

    def without_printf(part: re.Match[str]) -> str:
        if not part[1]:
            return part[0]
        data = bytes(int(code, 8) for code in part[1].split("\\")[1:])
        return shlex.quote(data.decode("ascii", "surrogateescape"))

    return shlex.split(_POSIX_QUOTED.sub(without_printf, line))
