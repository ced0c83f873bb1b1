"""The manual's examples, run as a reader would run them."""

import importlib.util
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import ROOT, require, require_sandbox
from tests.tournament.helpers import rows
from wksgame import play
from wksgame.loading.catalogue import catalogue

DOCS = ROOT / "docs"
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)


def follow(page, folder):
    """Save each titled block under its title, and run each block of shell or Python."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    for language, title, code in BLOCK.findall((DOCS / page).read_text("utf-8")):
        if title:
            (folder / title).write_text(code)
        elif runner := {"sh": ["bash", "-ec"], "python": [sys.executable, "-c"]}.get(language):
            run = subprocess.run(
                [*runner, code],
                cwd=folder,
                env=os.environ | {"PATH": path},
                capture_output=True,
                text=True,
            )
            assert run.returncode == 0, code + run.stdout + run.stderr


@pytest.mark.parametrize(
    "page", ["game.md", "optimum.md", "worst-cases.md", "write-an-agent.md", "python-api.md"]
)
def test_the_examples_run(page, tmp_path):
    follow(page, tmp_path)


def test_the_notebook_and_the_learner_run(tmp_path):
    require(all(map(importlib.util.find_spec, ["pandas", "pettingzoo"])), "pandas and PettingZoo")
    follow("notebooks.md", tmp_path)
    learnt, lru = sorted(rows(tmp_path / "learnt")[:2], key=lambda row: row["agents"]["wks"])
    assert learnt["cost"] < lru["cost"]


def test_the_contest_runs(tmp_path):
    require_sandbox()
    follow("contests.md", tmp_path)
    assert "team-1" in (tmp_path / "handout" / "index.html").read_text()
    assert len(list((tmp_path / "handout" / "feedback").iterdir())) == 4


def test_the_protocols_example_runs_and_its_transcript_is_true(tmp_path):
    require(shutil.which("node"), "node")
    follow("protocol.md", tmp_path)
    tapped = f"cmd:sh -c 'cd {tmp_path}; tee heard | node cheapest.js | tee said'"
    play(trace=["a", "b", "b"], wks=tapped, weights=[1, 10], seed=1)
    transcript = (DOCS / "protocol.md").read_text("utf-8")
    for arrow, name in (("→", "heard"), ("←", "said")):
        assert (
            re.findall(f"^{arrow} (.*)", transcript, re.MULTILINE)
            == (tmp_path / name).read_text().splitlines()
        )


def test_the_table_of_agents_is_complete():
    listed = re.findall(
        r"^\| `([\w-]+)` \| (adversary|spc|rsp|wks) ",
        (DOCS / "agents.md").read_text("utf-8"),
        re.MULTILINE,
    )
    assert set(listed) == {
        (entry["name"], entry["role"]) for entry in catalogue() if entry["traits"]
    }


def test_links_lead_somewhere():
    for page in (ROOT / "README.md", *DOCS.glob("*.md")):
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page.name, target)
