"""Finding and loading an agent from a file, a module or an entry point, and the errors for each."""

import json
import os

import pytest

from tests.support import Plain, run_cli
from wksgame import BadInput, play
from wksgame.loading.spec import parse_agent

MATCH = {"adversary": "zipf", "weights": "1,2.5", "rounds": 100, "seed": 1}
AGENT = """
from helper import SERVER

class Mine:
    def __init__(self, rules, rng, server=SERVER):
        self.server = server

    def serve(self, point):
        print("thinking about", point)
        return {self.server: point}
"""


def write_agent(folder, server=0):
    folder.mkdir(exist_ok=True)
    (folder / "helper.py").write_text(f"SERVER = {server}\n")
    (folder / "mine.py").write_text(AGENT)
    return folder / "mine.py"


@pytest.mark.parametrize("isolation", ["task", "process"])
def test_each_agent_file_imports_the_helper_in_its_own_folder(isolation, tmp_path):
    for server in (0, 1):
        path = write_agent(tmp_path / f"my agents {server}", server)
        result = play(wks=str(path), isolation=isolation, **MATCH)
        assert result.moves[server] > 0 == result.moves[1 - server]
    assert ("thinking about" in result.logs.get("wks", "")) == (isolation == "process")


def test_a_module_and_another_packages_entry_point(tmp_path):
    write_agent(tmp_path)
    (info := tmp_path / "theirs-1.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: theirs\nVersion: 1\n")
    (info / "entry_points.txt").write_text(
        "[wksgame.agents]\ntheirs = mine:Mine\nlru = mine:Mine\n"
    )
    for name, moves in (("mine:Mine,server=1", [0, 9]), ("theirs", [9, 0]), ("lru", [5, 4])):
        arguments = ["--adversary", "cycle", "--wks", name, "--weights", "1,1", "--rounds", 9]
        run = run_cli("play", *arguments, "--json", env=os.environ | {"PYTHONPATH": str(tmp_path)})
        assert json.loads(run.stdout)["moves"] == moves
        assert "thinking" not in run.stderr  # The agent ran in a process of its own.


class AsyncAdaptive(Plain):
    @staticmethod
    def universe(weights, wanted):
        return 7

    async def request(self, seen):
        assert seen.servers is None or len(seen.servers) == 2
        return int(self.rng.integers(7)) if self.rng.random() > 0.01 else None


@pytest.mark.parametrize(
    "seats",
    [
        {"adversary": "lower-bound", "rsp": "uniform"},
        {"adversary": "set-system", "spc": "follow,agent=harmonic", "rsp": "uniform,lazy=true"},
        {"adversary": AsyncAdaptive, "wks": "phases,rule=weights"},
        {"adversary": AsyncAdaptive, "spc": "budget"},
    ],
)
def test_a_task_and_a_process_play_the_same_game(seats):
    as_task = play(isolation="task", **MATCH | seats)
    assert as_task.status == "finished"
    assert play(isolation="process", **MATCH | seats) == as_task


@pytest.mark.parametrize(
    ("body", "kind", "words"),
    [
        ("return 1 / 0", "crash", "line 5, in serve"),
        ("return {0: True}", "illegal", "got bool"),
        ("return bytearray(1 << 60)", "memory", "MemoryError"),
        ("return )", "crash", "SyntaxError"),
    ],
)
def test_a_python_fault_is_the_same_in_a_task_and_a_process(body, kind, words, tmp_path):
    source = f"class A:\n  def __init__(self, *_): pass\n\n  def serve(self, point):\n    {body}\n"
    (tmp_path / "a.py").write_text(source)
    for isolation in ("task", "process"):
        fault = play(wks=tmp_path / "a.py", isolation=isolation, **MATCH).fault
        assert (fault.seat, fault.kind, fault.round) == ("wks", kind, 1)
        assert words in fault.message


@pytest.mark.parametrize(
    ("agent", "words"),
    [
        ("missing.py", "no agent file"),
        ("cmd:no-such-program x", "no command"),
        ("cmd:sh missing.sh", "no agent file"),
        ("cmd:", "needs a command line"),
        ("no_such_module:A", "no module"),
        ("json.nothing:A", "no module"),
        ("mine.py:Mien", "did you mean 'Mine'"),
        ("mine.py,sever=1", "did you mean 'server'"),
        ("mine.py,server=one", "must be a number"),
        ("helper.py", "holds no class"),
        ("two.py", "holds Mine, Other"),
        ("uniform", "can't play wks.*it plays rsp"),
        ("lru,fast", "key=value"),
    ],
)
def test_an_agent_that_is_not_there_is_bad_input(agent, words, tmp_path, monkeypatch):
    write_agent(tmp_path)
    (tmp_path / "two.py").write_text(AGENT + "\nclass Other(Mine): pass\n")
    monkeypatch.chdir(tmp_path)
    with pytest.raises(BadInput, match=words):
        play(wks=agent, **MATCH)


@pytest.mark.parametrize("value", [1, 0.5, True, None, "a b", "1", "true", "a,b=c", " x", [1, "y"]])
def test_parameters_survive_the_command_line(value):
    params = parse_agent(parse_agent({"agent": "lru", "p": value}).text()).params
    assert params == {"p": value}
    assert type(params["p"]) is type(value)
