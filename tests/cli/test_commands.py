import functools
import json
import os
import pty
import subprocess
from decimal import Decimal

import pytest

from tests.support import PUBLIC_TRACES, WKSGAME, call_cli, needs_public_traces, run_cli
from wksgame.cli.matches import play
from wksgame.game.messages import ROLES
from wksgame.loading.programs import METHODS
from wksgame.traces import reading

PLAY = "play --adversary zipf --wks lru"


def cli(line, *more):
    run = call_cli(*line.split(), *more)
    return run.returncode, run.stdout, run.stderr


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (PLAY, "give the servers' weights"),
        (f"{PLAY} --weights 1,-2", "positive numbers"),
        (f"{PLAY} --weights 1 --rounds 0", "at least 1"),
        (f"{PLAY} --weights 1 --rounds many", "not a valid integer"),
        (f"{PLAY} --weights 1 --move-time nan", "positive number of seconds"),
        (f"{PLAY} --weights 1 --increment 1", "give a bank too"),
        (f"{PLAY} --weights 1 --spc lazy", "make no game"),
        (f"{PLAY} --weights 1 --trace x", "one source of requests"),
        (f"{PLAY} --weights 1 --column x", "goes with --trace"),
        (f"{PLAY} --weights 1 --isolation proces", "did you mean 'process'"),
        (f"{PLAY} --weights 1 --record /no/such/folder/r", "can't write the record"),
        (f"{PLAY} --wieghts 1", "--weights"),
        ("play --adversary zipf --weights 1", "make no game"),
        ("play --adversary zpif --wks lru --weights 1", "did you mean 'zipf'"),
        ("play --adversary zipf --rsp uniform --weights 1", "reveals levels"),
        ("play --adversary planted --rsp uniform,lasy=true --weights 1", "did you mean 'lazy'"),
        ("play --adversary planted --rsp uniform,lazy=no --weights 1", "true or false"),
        ("play --adversary lower-bound --wks lru --weights 1,2 --points 2", "needs 3 points"),
        ("play --adversary cycle --spc lazy --weights 1x40", "4,000 help sets"),
        ("play --trace missing.txt --wks lru --weights 1", "can't read missing.txt"),
        ("opt --weights 1", "give --trace"),
        ("export nowhere", "no tournament results"),
        ("report nowhere", "no tournament results"),
        ("new referee a.py", "unknown role"),
        ("audit --adversary zipf --wks lru --weights 1 --secret coin", "did you mean 'coins'"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(line, words):
    status, output, errors = cli(line)
    assert (status, output, errors.count("\n")) == (2, "", 1)
    assert words in errors


def test_the_table_for_a_person_agrees_with_the_json():
    line = "play --adversary lower-bound --spc budget --rsp uniform --weights 1,10 --seed 1"
    result, text = json.loads(cli(line, "--json")[1]), " ".join(cli(line)[1].split())
    assert (result["seed"], result["status"], result["fault"]) == ("1", "finished", None)
    cost, pattern, optimum = result["cost"], result["pattern_cost"], result["optimum"]["upper"]
    for expected in (
        f"1 10 {result['moves'][1]} {10 * result['moves'][1]}",
        f"cost {cost} pattern cost {pattern} optimum {optimum} ratio {cost / optimum:.3f}",
        f"spc factor {pattern / optimum:.3f}",
        f"rsp factor {cost / pattern:.3f}",
        "seed 1",
    ):
        assert expected in text


def test_json_costs_are_exact():
    weight = "0.10000000000000000000000001"
    _, output, _ = cli(f"play --adversary cycle --wks lru --rounds 3 --json --weights {weight}")
    assert json.loads(output, parse_float=Decimal)["cost"] == 3 * Decimal(weight)


def test_many_servers_make_a_small_table_and_a_bracket_makes_a_range():
    weights = ",".join(map(str, range(1, 101)))
    _, output, _ = cli(f"play --adversary random,points=20 --wks lru --seed 1 --weights {weights}")
    assert len(output.splitlines()) < 25
    assert "(certified bounds)" in output
    assert " to " in next(line for line in output.splitlines() if line.startswith("ratio"))


def test_a_forfeit_gives_status_1_and_no_escape_code(tmp_path):
    source = (
        "class A:\n"
        "  def __init__(self, *_): print('hello')\n"
        "  def serve(self, p): raise KeyError from OSError('\\x1b[2J')\n"
    )
    (tmp_path / "a.py").write_text(source)
    options = ["play", "--trace", "-", "--wks", tmp_path / "a.py", "--weights", 1]
    run = run_cli(*options, "--logs", input="a\nb\n")
    assert (run.returncode, "hello" in run.stderr, "\x1b" in run.stdout) == (1, True, False)
    assert "standard input: format text, 2 requests, 2 points" in run.stdout
    assert r"\x1b[2J" in run.stdout
    as_task = run_cli(*options, "--isolation", "task", "--json", input="a\n")
    assert json.loads(as_task.stdout)["fault"]["kind"] == "crash"


def test_long_work_shows_progress_on_a_terminal():
    ours, theirs = pty.openpty()
    command = [*WKSGAME, *PLAY.split(), "--weights", "1", "--no-opt", "--rounds", "999999999"]
    with subprocess.Popen(command, stderr=theirs, env=os.environ | {"TERM": "xterm"}) as run:
        os.close(theirs)
        shown = b""
        try:
            while b"/999999999" not in shown:
                shown += os.read(ours, 4096)
        finally:
            run.kill()
    os.close(ours)
    assert b"rounds" in shown


def test_list_shows_sources_ratios_and_traits():
    _, output, _ = cli("list")
    assert "proven ratio: 2^O(k^2)" in output
    assert "traits: adaptive" in output
    assert "parameters: lambda=0.5" in output


def test_a_file_with_levels_is_an_rsp_instance(tmp_path):
    (path := tmp_path / "instance.csv").write_text("point,level\na,2\nb,0\nc,1\n")
    line = "play --rsp recent --weights 1,5 --level-column level --json --trace"
    assert json.loads(cli(line, path)[1])["pattern_cost"] == 7
    path.write_text("point,level\na,2\nb,0\nc,0\n")
    assert "line 4" in cli(line, path)[2]


ANSWERS = (
    json.loads((PUBLIC_TRACES / "answers.json").read_text()) if PUBLIC_TRACES.is_dir() else {"": {}}
)


@needs_public_traces
@pytest.mark.parametrize("name", ANSWERS)
def test_every_figure_for_the_public_traces(name, monkeypatch):
    monkeypatch.setattr(reading, "read_trace_prefix", functools.cache(reading.read_trace_prefix))
    answers = ANSWERS[name]

    def run(line):
        return json.loads(
            cli(line, "--json", "--trace", PUBLIC_TRACES / name, *answers["options"])[1]
        )

    # For this trace's other formats, equal requests are enough: the requests decide every figure.
    if name.startswith("cloudPhysicsIO") and not name.endswith(".txt"):
        column = (answers["options"] or [None])[-1]
        text = reading.read_trace(PUBLIC_TRACES / "cloudPhysicsIO.txt")
        assert reading.read_trace(PUBLIC_TRACES / name, column=column).requests == text.requests
        assert answers | {"options": []} == ANSWERS["cloudPhysicsIO.txt"]
        return
    for size, misses in answers["belady"].items():
        lru, fifo = (
            run(f"play --wks lru --weights 1x{size}"),
            run(f"play --wks fifo --weights 1x{size} --no-opt"),
        )
        assert (lru["rounds"], lru["points"]) == (answers["requests"], answers["points"])
        assert (lru["cost"], fifo["cost"]) == (answers["lru"][size], answers["fifo"][size])
        assert (lru["misses"], fifo["misses"]) == (lru["cost"], fifo["cost"])
        assert lru["optimum"] == {"lower": misses, "upper": misses}
    for weights, optimum in answers["optimum"].items():
        assert run(f"opt --weights {weights}") == {"lower": optimum, "upper": optimum}


@pytest.mark.parametrize("role", ROLES)
def test_every_role_has_an_option_a_method_and_starter_agents(role, tmp_path):
    assert role in [parameter.name for parameter in play.params]
    for file in (tmp_path / "a.js", tmp_path / "a.py"):
        assert cli(f"new {role}", file)[0] == 0
    assert any(f"def {method}(" in file.read_text() for method in METHODS[role])
