"""Nothing that an entrant controls shows it a rival's files, or the organiser's."""

import os
import re
import shutil
from pathlib import Path

import pytest

from tests.support import LONG_SEED, require_sandbox
from tests.tournament.helpers import rows, write
from wksgame import BadInput, play, run_tournament
from wksgame.hosts.access import sandbox_paths_of, with_rivals
from wksgame.hosts.config import HostConfig
from wksgame.loading.spec import parse_agent
from wksgame.processes import mounts
from wksgame.processes.mounts import SandboxPaths, mount_options
from wksgame.tournament.scenario.preflight import without_unloadable_agents
from wksgame.tournament.scenario.reading import load_scenario

MATCH = {"trace": [1], "weights": [1], "seed": LONG_SEED, "isolation": "sandbox"}
CONTEST = {"weights": [1], "repeats": 1, "rounds": 1, "isolation": "sandbox", "rank_by": "cost"}
RIVAL = "# SECRET\nclass A:\n def __init__(s, rules, rng): pass\n def serve(s, p): return {0: p}\n"
ADVERSARY = "# SECRET\nclass A:\n def __init__(s, rules, rng): pass\n def requests(s): yield 0\n"


@pytest.fixture(autouse=True)
def _in_project(tmp_path, monkeypatch):
    require_sandbox()
    monkeypatch.chdir(tmp_path)


def program(path, text="#!/bin/sh\n"):
    write(Path.cwd(), {path: text})
    Path(path).chmod(0o755)


def binary(path):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    shutil.copy("/bin/sh", path)


def spy(path, first_line="#!/bin/sh"):
    """An entry that crashes, after it has logged every file of the project that says SECRET."""
    program(path, f"{first_line}\necho found: $(cd {Path.cwd()}; grep -Rls 'SECRE[T]' *) >&2\n")


def found_in(message):
    return set(re.search("found:(.*)", message)[1].split())


def found_by(agent, **options):
    return found_in(play(wks=agent, **MATCH, **options).fault.message)


def mounted(agent, hosting=None):
    """The project's paths that the agent's sandbox would show."""
    options = mount_options(sandbox_paths_of(parse_agent(agent), hosting or HostConfig()))
    paths = (Path(options[at + 1]) for at, word in enumerate(options) if word == "--ro-bind")
    return {os.path.relpath(path) for path in paths if path.is_relative_to(Path.cwd())}


@pytest.mark.parametrize("entry", ["e/shims", "e/bin", "e/shims/run", "e/bin/run"])
def test_an_entrys_name_means_nothing(entry):
    write(Path.cwd(), dict.fromkeys(["e/a.py", "e/lib/a.py", "e/conf/a", "e/versions/a"], RIVAL))
    write(Path.cwd(), {"e/release": "", "e/pyvenv.cfg": "SECRET", "e/__init__.py": ""})
    spy(f"{entry.removesuffix('/run')}/run")
    assert found_by(entry) == set()


@pytest.mark.parametrize("how", ["first line", "env", "link", "pyvenv.cfg"])
@pytest.mark.parametrize("target", ["bin/tool", "bin/python3", "shims/python3"])
def test_an_entry_cannot_ask_for_a_program_that_is_no_interpreter(how, target):
    write(Path.cwd(), {"private/lib/a": "SECRET"})
    (binary if target == "bin/tool" else program)(f"private/{target}")
    path = Path("private", target).absolute()
    binary("e/m/venv/bin/python")
    write(Path.cwd(), {"e/m/venv/pyvenv.cfg": f"home = {path.parent}"})
    lines = {"env": f"/usr/bin/env {path}", "pyvenv.cfg": Path("e/m/venv/bin/python").absolute()}
    if how == "link":
        Path("e/m/run").symlink_to(path)
    else:
        program("e/m/run", f"#!{lines.get(how, path)}\n")
    assert mounted("e/m") == {"e/m"}


def test_an_interpreter_of_the_entrants_making_leads_nowhere_else():
    write(Path.cwd(), {"private/a": "SECRET"})
    binary("m/bin/bash")
    Path("m/lib").symlink_to("../private")
    spy("m/run", f"#!{Path.cwd()}/m/bin/bash")
    assert found_by("m/run") == set()


@pytest.mark.parametrize(
    ("interpreter", "library"),
    [("nvm/bin/node", "nvm/lib/a"), ("jdk/bin/java", "jdk/conf/a"), ("env/shims/ruby", "env/a")],
)
def test_a_real_interpreter_comes_with_its_libraries(interpreter, library):
    write(Path.cwd(), {library: "SECRET", "jdk/release": "", "env/versions/3/x": "", "a": "SECRET"})
    binary(interpreter)
    spy("e/m/run", f"#!{Path.cwd()}/{interpreter}")
    assert found_by("e/m") == {library}


def test_a_command_that_the_user_wrote_comes_with_its_libraries():
    write(Path.cwd(), {"tool/lib/a": "SECRET", "tool/a": "SECRET"})
    spy("tool/bin/run")
    assert found_by("cmd:tool/bin/run") == {"tool/lib/a"}


def test_an_interpreter_among_a_rivals_files_or_the_results_is_left_out():
    program("e/rival/run")
    hosting = HostConfig(isolation="sandbox", hidden=(Path("out").absolute(),))
    hosting = with_rivals(hosting, [parse_agent("e/rival")])
    Path("alias").symlink_to("e")
    for folder in ("e/rival/venv", "alias/rival/venv", "out/venv"):
        binary(f"{folder}/bin/python")
        Path(folder, "lib").mkdir(exist_ok=True)
        program("e/m/run", f"#!{Path.cwd()}/{folder}/bin/python\n")
        assert f"{folder}/lib" in mounted("e/m")
        assert mounted("e/m", hosting) == {"e/m"}


def test_a_contest_within_the_systems_folders_keeps_its_secrets(tmp_path, monkeypatch):
    """As in a container that keeps the project in /usr/src. A tournament's workers wouldn't have
    the patch, so `play` is given the scenario's hosting."""
    always = mounts._always_shown() | {str(tmp_path): str(tmp_path)}
    monkeypatch.setattr(mounts, "_always_shown", lambda *_: always)
    secrets = ["e/a.py", "e/a.c", "e/b/agent.py", "e/broken/x.txt", "e/__pycache__/a", "own.txt"]
    write(tmp_path, dict.fromkeys([*secrets, "common.txt", "mine.txt"], RIVAL))
    write(tmp_path, {"adversary.py": ADVERSARY, os.fsdecode(b"e/\xff.txt"): RIVAL})
    spy("e/m/run")
    Path("e/m/peek").symlink_to("../a.py")
    Path("e/thief").symlink_to("../common.txt")
    adversary = {"entry": "adversary.py", "files": ["own.txt", "mine.txt", "/usr/bin/grep"]}
    scenario = load_scenario(CONTEST | {"adversaries": [adversary], "wks": ["e/*"]})
    hosting = without_unloadable_agents(scenario, []).hosting
    monkeypatch.setattr("wksgame.match.config.host_config_from", lambda _: hosting)
    assert found_by({"entry": "e/m", "files": ["mine.txt"]}) == {
        "common.txt",
        "e/thief",
        "mine.txt",
    }


def test_a_broken_entry_and_its_source_are_hidden_even_in_a_folder_without_other_entries(tmp_path):
    write(tmp_path, {"e/a.py": RIVAL, "late/b,c.d/x.txt": RIVAL, "late/b,c.zip": RIVAL})
    write(tmp_path, {"adversary.py": ADVERSARY, "late/common.txt": RIVAL})
    scenario = load_scenario(
        CONTEST | {"adversaries": ["adversary.py"], "wks": ["e/*", "late/*.d"]}
    )
    rivals = without_unloadable_agents(scenario, []).hosting.rivals.paths
    hidden = {path.name for path in (tmp_path / "late").iterdir() if str(path) in rivals}
    assert hidden == {"b,c.d", "b,c.zip"}


def test_a_glob_enters_no_link_and_a_wide_entry_sees_no_rival(tmp_path):
    write(tmp_path, {"e/rival.py": RIVAL, "e/broken.py": "SECRET(", "private.py": RIVAL})
    write(tmp_path, {"e/adversary.py": ADVERSARY, "e/common/a": "SECRET"})
    Path("e/copy.py").symlink_to("rival.py")
    Path("e/outside.py").symlink_to("../private.py")
    spy("e/run")
    scenario = CONTEST | {"adversaries": ["e/adversary.py"], "wks": ["e/[bcor]*.py", "cmd:e/run e"]}
    run_tournament(scenario, "e/out", jobs=1)
    played = {row["agents"]["wks"]: row for row in rows(Path("e/out"))}
    assert played.keys() == {"rival", "cmd:e/run e"}
    assert found_in(played["cmd:e/run e"]["fault"]["message"]) == {"e/common/a"}


@pytest.mark.parametrize("target", ["../adversary.py", "../trace.py", "..", "."])
def test_a_named_link_is_not_followed_to_a_secret_or_a_folder_above_it(target, tmp_path):
    write(tmp_path, {"adversary.py": ADVERSARY, "trace.py": "1\n", "agent.py": RIVAL})
    write(tmp_path, {"e/agent.py": RIVAL})
    link = Path("e/m.py" if target.endswith(".py") else "e/m")
    link.symlink_to(target)
    source = {"trace": "trace.py"} if "trace" in target else {"adversary": "adversary.py"}
    with pytest.raises(BadInput, match="is a link to files that the sandbox must hide"):
        play(wks=link, **MATCH | {"trace": None} | source)


def test_a_named_link_to_an_agent_is_followed(tmp_path):
    write(tmp_path, {"v3/agent.py": RIVAL})
    Path("best").symlink_to("v3")
    assert play(wks="best", **MATCH).fault is None


def test_a_rival_that_is_shared_stays_visible(tmp_path):
    write(tmp_path, {"common/adversary.py": ADVERSARY})
    spy("m/run")
    options = MATCH | {"trace": None, "adversary": "common/adversary.py", "share": ["."]}
    assert found_in(play(wks="m", **options).fault.message) == {"common/adversary.py"}


@pytest.mark.parametrize("name", [" ", "rival.py ", "rival.py:A", "rival.py,depth=1"])
def test_an_entrys_name_never_stands_for_other_files(name, tmp_path):
    write(tmp_path, {f"e/{name}/agent.py": RIVAL, "e/rival.py": RIVAL})
    scenario = load_scenario(CONTEST | {"adversaries": ["zipf"], "wks": ["e/*"]})
    assert sorted(
        max(sandbox_paths_of(s, scenario.hosting).own) for s in scenario.agents["wks"]
    ) == sorted([tmp_path / "e" / name / "agent.py", tmp_path / "e/rival.py"])


def test_a_thousand_rivals_need_one_cover(tmp_path):
    write(tmp_path, {f"lib/e/{n}": "" for n in range(1000)})
    rivals = {str(path) for path in (tmp_path / "lib/e").iterdir()}
    options = mount_options(
        SandboxPaths(own=[tmp_path / "lib", tmp_path / "lib/e/7"], rivals=rivals)
    )
    ours = " ".join(options).replace(f"{tmp_path}/", "")
    assert "--ro-bind lib lib --tmpfs lib/e --ro-bind lib/e/7 lib/e/7" in ours
    assert len(options) < len(mount_options(SandboxPaths())) + 20
    # A folder that is shown itself can't be covered whole.
    options = mount_options(SandboxPaths(own=[tmp_path / "lib", tmp_path / "lib/e"], rivals=rivals))
    assert options.count(os.devnull) == 1000
