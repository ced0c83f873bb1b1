"""The manual's examples, run as a reader would run them."""

import contextlib
import importlib.util
import io
import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import ROOT, call_cli, require, require_sandbox
from tests.tournament.helpers import rows
from wksgame import play
from wksgame.loading.catalogue import catalogue

DOCS = ROOT / "docs"
# A fenced block: its language, the file name in `title="..."` if it has one, and its content.
CODE_BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)
# A line that needs nothing of a shell but splitting into words.
PLAIN_COMMAND = re.compile(r"wksgame [\w ,.=/-]+")
ROLE_OF_HEADING = {
    "Adversaries": "adversary",
    "Predictors": "predictor",
    "WkS agents": "wks",
    "SPC agents": "spc",
    "RSP agents": "rsp",
}


def run_python(code, folder):
    (script := folder / "block.py").write_text(code)
    with contextlib.chdir(folder), contextlib.redirect_stdout(io.StringIO()) as output:
        runpy.run_path(str(script), run_name="__main__")
    return output.getvalue()


def run_shell(code, folder):
    """A block of nothing but plain `wksgame` commands runs in this process, and others in bash."""
    if all(map(PLAIN_COMMAND.fullmatch, code.splitlines())):
        runs = (call_cli(*line.split()[1:], cwd=folder) for line in code.splitlines())
    else:
        environment = os.environ | {
            "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
            # The tutorial runs pytest. It needs none of the plugins, which are slow to import.
            "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
        }
        options = {"cwd": folder, "env": environment, "capture_output": True, "text": True}
        runs = [subprocess.run(["bash", "-ec", code], **options)]
    output = ""
    for run in runs:
        assert run.returncode == 0, code + run.stdout + run.stderr
        output += run.stdout
    return output


def run_examples(page, folder):
    """Save each titled block as a file of that name, and run each other block of shell or Python.

    Returns a pair for each `text` block: its content, and the output of the last block run before.
    """
    quotations, output = [], ""
    for language, title, code in CODE_BLOCK.findall((DOCS / page).read_text("utf-8")):
        if title:
            (folder / title).write_text(code)
        elif language == "text":
            quotations.append((code, output))
        elif run := {"sh": run_shell, "python": run_python}.get(language):
            output = run(code, folder)
    return quotations


@pytest.mark.parametrize(
    "page",
    [
        "game.md",
        "optimum.md",
        "worst-cases.md",
        "python-api.md",
        "traces.md",
        "viewer.md",
        "views.md",
    ],
)
def test_the_examples_run(page, tmp_path):
    run_examples(page, tmp_path)


def test_the_tutorial_runs_and_prints_what_it_quotes(tmp_path):
    quotations = run_examples("write-an-agent.md", tmp_path)
    assert quotations
    for quoted, output in quotations:
        assert quoted in output


def test_the_notebook_and_the_learner_run(tmp_path):
    require(all(map(importlib.util.find_spec, ["pandas", "pettingzoo"])), "pandas and PettingZoo")
    run_examples("notebooks.md", tmp_path)
    learnt, lru = sorted(rows(tmp_path / "learnt")[:2], key=lambda row: row["agents"]["wks"])
    assert learnt["cost"] < lru["cost"]


def test_the_contest_runs(tmp_path):
    require_sandbox()
    run_examples("contests.md", tmp_path)
    assert "team-1" in (tmp_path / "handout" / "index.html").read_text()
    # One page for each of the three teams, and none for the organiser's adversary.
    assert len(list((tmp_path / "handout" / "feedback").iterdir())) == 3


def test_the_protocols_example_runs_and_its_transcript_is_true(tmp_path):
    require(shutil.which("node"), "node")
    run_examples("protocol.md", tmp_path)
    # `tee` saves what the agent hears and says, to compare with the arrows on the page.
    logged = f"cmd:sh -c 'cd {tmp_path}; tee heard | node cheapest.js | tee said'"
    play(trace=["a", "b", "b"], wks=logged, weights=[1, 10], seed=1)
    transcript = (DOCS / "protocol.md").read_text("utf-8")
    for arrow, name in (("→", "heard"), ("←", "said")):
        assert (
            re.findall(f"^{arrow} (.*)", transcript, re.MULTILINE)
            == (tmp_path / name).read_text().splitlines()
        )


def test_the_tables_of_agents_are_complete():
    listed = set()
    for section in (DOCS / "agents.md").read_text("utf-8").split("\n## "):
        if role := ROLE_OF_HEADING.get(section.partition("\n")[0]):
            names = re.findall(r"^\| `([\w-]+)` \|", section, re.MULTILINE)
            listed |= {(name, role) for name in names}
    assert listed == {(entry["name"], entry["role"]) for entry in catalogue() if entry["traits"]}


def prose_of(page):
    return CODE_BLOCK.sub("", page.read_text("utf-8"))


def anchors_of(page):
    """As GitHub makes them from headings: lower case, no punctuation, and hyphens for spaces."""
    headings = re.findall(r"^#+ (.+)", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_lead_to_files_and_headings_that_exist():
    broken = []
    for page in (ROOT / "README.md", *DOCS.glob("*.md")):
        for link in re.findall(r"\]\((?!http)([^)]+)", prose_of(page)):
            path, _, anchor = link.partition("#")
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors_of(target)):
                broken.append((page.name, link))
    assert not broken
