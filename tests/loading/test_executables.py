"""A program that can't start is refused with the real cause."""

import shutil
import struct
import sys
from pathlib import Path

import pytest

from tests.support import require
from wksgame import BadInput
from wksgame.loading import executables
from wksgame.loading.entries import parse_entries
from wksgame.loading.sources import check_main_file_is_inside, link_behind
from wksgame.loading.spec import parse_agent

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the causes are those of Linux")

OUR_PROCESSOR = int.from_bytes(Path(sys.executable).read_bytes()[18:20], "little")
SCRIPT = b"#!/bin/sh\n"


def elf(processor=OUR_PROCESSOR, loader=b"/bin/sh"):
    """The header of a 64-bit program with one segment, which names its loader."""
    header = struct.pack("<6s12xH12xQ14xHH6x", b"\x7fELF\2\1", processor, 64, 56, 1)
    return header + struct.pack("<I4xQ16xQ16x", 3, 120, len(loader) + 1) + loader + b"\0"


def put(path, content, mode=0o755):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    path.chmod(mode)
    return path


@pytest.fixture(autouse=True)
def handlers(tmp_path, monkeypatch):
    monkeypatch.setattr(executables, "_BINFMT_MISC", tmp_path / "handlers")
    return tmp_path / "handlers"


@pytest.mark.parametrize("mode", [0o755, 0o644])
@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("run.sh", b"#!/bin/sh\r\nexit\r\n", "CRLF"),
        ("run", b"#!/usr/bin/env sh\r\n", "CRLF"),
        ("run.sh", b"\xef\xbb\xbf" + SCRIPT, "BOM"),
        ("run.sh", SCRIPT.decode().encode("utf-16"), "UTF-16"),
        ("run.sh", b"\n" + SCRIPT, "blank lines"),
        ("run.sh", b"#!\n", "names no interpreter"),
        ("run.sh", b"#!/opt/none/python\n", "interpreter '/opt/none/python'.*missing"),
        ("run.sh", b"#!/etc\n", "'/etc', which is not executable"),
        ("run.sh", b"#!/usr/bin/env no-such\n", "'no-such'.*not on the PATH"),
        ("run.sh", b"#!/usr/bin/env sh -e\n", "env -S"),
        ("run.sh", b"exit\n", "no #! line"),
        ("run.bat", b"@echo off\r\n", "script for Windows"),
        ("bot.exe", b"MZ\x90\0", "program for Windows"),
        ("bot", b"\xcf\xfa\xed\xfe", "program for macOS"),
        ("bot", elf(processor=22), "another processor"),
        ("bot", elf(loader=b"/lib/ld-none.so"), "loader '/lib/ld-none.so'"),
        ("bot", elf()[:70], "damaged"),
        ("bot.o", elf(), "object file"),
        ("bot.c", b"int main;", "source code"),
        ("Bot.JAVA", b"class Bot {}", "source code"),
        ("bot.rs", b"#![allow(unused)]\n", "source code"),
        ("Bot.class", b"\xca\xfe\xba\xbe", "Java class"),
        ("bot.jar", b"PK\3\4", "java -jar"),
        ("bot.tar.gz", b"\x1f\x8b", "unpack"),
        ("bot", b"PK\3\4", "unpack"),
        ("bot.ipynb", b"{}", "notebook"),
        ("bot", b"", "empty"),
        ("bot.pdf", b"%PDF", "not a .py file"),
    ],
)
def test_the_cause_is_named_for_a_file_a_folder_and_a_command(name, content, cause, mode, tmp_path):
    file = put(tmp_path / "team" / name, content, mode)
    for agent in (file, file.parent, f"cmd:{file} --fast"):
        with pytest.raises(BadInput, match=f"{name} .*{cause}") as caught:
            parse_agent(agent)
        assert "chmod" not in str(caught.value)


@pytest.mark.parametrize(
    "content",
    [
        SCRIPT + b"# a comment\r\n",
        b"#! /bin/sh -e\n",
        b"#!/usr/bin/env -S sh -e\r\n",
        b"#!/usr/bin/env sh\n",
        elf(),
    ],
)
def test_a_sound_program_needs_only_the_permission(content, tmp_path):
    file = put(tmp_path / "a.out", content, 0o644)
    put(tmp_path / "a.c", b"int main;")
    put(tmp_path / "Makefile", b"all:")
    with pytest.raises(BadInput, match=r"a\.out is not executable; chmod"):
        parse_agent(tmp_path)
    file.chmod(0o755)
    assert parse_agent(tmp_path).argv == (str(file),)


def test_a_by_product_does_not_displace_a_folders_agent(tmp_path):
    put(tmp_path / "main.exe", b"MZ\0")
    agent = put(tmp_path / "bot.py", b"")
    assert parse_agent(tmp_path).path == agent


@pytest.mark.parametrize(("start", "cause"), [(b"", "CRLF"), (b"\xef\xbb\xbf", "BOM")])
def test_a_python_files_first_line_matters_only_if_it_is_run_as_a_program(start, cause, tmp_path):
    script = start + b"#!/usr/bin/env python3\r\nimport sys; sys.stdin\r\n"
    with pytest.raises(BadInput, match=cause):
        parse_agent(put(tmp_path / "a.py", script))
    assert parse_agent(put(tmp_path / "a.py", script + b"def serve(): 0")).kind == "file"


def test_a_program_with_a_registered_handler_is_left_to_the_system(handlers, tmp_path):
    put(handlers / "status", b"enabled\n")
    put(handlers / "wine", b"enabled\ninterpreter /w\nflags: \noffset 0\nmagic 4d5a\n")
    put(handlers / "jar", b"disabled\ninterpreter /j\nflags: \nextension .jar\n")
    assert parse_agent(put(tmp_path / "a.exe", b"MZ\0")).kind == "command"
    with pytest.raises(BadInput, match="java -jar"):
        parse_agent(put(tmp_path / "a.jar", b"PK\3\4"))


def test_a_broken_link_and_a_nested_folder_are_named(tmp_path):
    put(tmp_path / "a" / "helper.py", b"")
    (tmp_path / "a" / "agent.py").symlink_to("gone.py")
    (tmp_path / "loop").symlink_to("loop")
    for agent in ("a", "a/agent.py", "a/agent.py:A", "./loop", "cmd:./loop", "cmd:sh a/agent.py"):
        with pytest.raises(BadInput, match="is a broken link"):
            parse_agent(agent, tmp_path)
    put(tmp_path / "b" / "inner" / "agent.py", b"")
    put(tmp_path / "b" / "README", b"text")
    with pytest.raises(BadInput, match="subfolder inner"):
        parse_agent("b", tmp_path)


def test_a_link_out_of_a_folder_is_named_unless_its_target_is_shared(tmp_path):
    target = put(tmp_path / "lib" / "real.py", b"")
    put(tmp_path / "team" / "inner" / "real.py", b"")
    (tmp_path / "team" / "agent.py").symlink_to(target)
    (tmp_path / "team" / "table.txt").symlink_to(target)
    (tmp_path / "team" / "near.txt").symlink_to("inner/real.py")
    spec = parse_agent("team", tmp_path)
    with pytest.raises(BadInput, match=r"agent\.py is a link that leads out of the folder team"):
        check_main_file_is_inside(spec, [])
    check_main_file_is_inside(spec, [target.parent])
    assert link_behind("No such file: 'table.txt'", spec, []).startswith("table.txt is a link")
    assert link_behind("No such file: 'near.txt'", spec, []) is None


def test_node_is_not_given_a_path_that_it_would_garble(tmp_path):
    require(shutil.which("node"), "node")
    file = put(tmp_path / "gr\udc81n" / "a.js", b"")
    for agent in (file, f"cmd:node {file}"):
        with pytest.raises(BadInput, match=r"isn't UTF-8; rename gr\\x81n$"):
            parse_agent(agent)


def test_a_file_that_is_no_program_goes_with_the_entry_of_its_name(tmp_path):
    programs = {"carol": elf(), "bob/agent.py": b"", "ann.py": b"", "ann.sh": b"#!/bin/sh\r\n"}
    others = ["carol.c", "carol.o", "bob.tar.gz", "dave.c", "erin.tar.gz"]
    for name, content in (programs | dict.fromkeys(others, b"text")).items():
        put(tmp_path / "e" / name, content)
    found = {each.label: hasattr(each, "reason") for each in parse_entries(["e/*"], tmp_path)}
    assert found == dict.fromkeys(["carol", "bob", "ann.py"], False) | dict.fromkeys(
        ["ann.sh", "dave", "erin"], True
    )
