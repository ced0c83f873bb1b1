"""Splitting and joining command lines, for Windows too."""

import functools
import os
import shlex
import subprocess
import sys

import pytest

from wksgame.loading import programs
from wksgame.loading.command_lines import join_command, join_posix, split_command, split_posix

WORDS = ["a b", "", "it's", '"', "gr\udc81\udcffn", "\x1b[0m\n", "é", "\"$(printf '\\101')\"", "\\"]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (r'"C:\Program Files\node.exe" C:\a\b.js', [r"C:\Program Files\node.exe", r"C:\a\b.js"]),
        (r"""a --in="C:\my files\" "" 'b c'""", ["a", "--in=C:\\my files\\", "", "b c"]),
        (r"C:\O'Brien\a.exe O'Neil", [r"C:\O'Brien\a.exe", "O'Neil"]),
        (shlex.join(WORDS), WORDS),  # An agent's name holds its command in this form.
    ],
)
def test_on_windows_quotes_go_and_backslashes_stay(line, words):
    assert split_command(line, windows=True) == words


def test_an_unclosed_quote_is_an_error_on_windows():
    with pytest.raises(ValueError, match="closing"):
        split_command('a "b c', windows=True)


def test_a_quoted_command_is_found_by_the_rules_of_windows(monkeypatch, tmp_path):
    monkeypatch.setattr(programs, "split_command", functools.partial(split_command, windows=True))
    (program := tmp_path / "my python").symlink_to(sys.executable)
    assert programs.parse_command_line(f'"{program}" -c a\\b', tmp_path) == (
        str(program),
        "-c",
        "a\\b",
    )


def test_a_line_for_windows_has_double_quotes():
    assert join_command([r"a\b.py", "c d"], windows=True) == r'a\b.py "c d"'


def test_a_shell_reads_back_any_words_from_a_line_that_can_be_shown():
    line = join_posix(["printf", "%s\\0", *WORDS])
    assert line.replace("\n", "").isprintable()
    printed = subprocess.run(["sh", "-c", line], capture_output=True, check=True).stdout
    assert os.fsdecode(printed).split("\0")[:-1] == WORDS
    assert split_posix(line)[2:] == split_posix(shlex.join(WORDS)) == WORDS
