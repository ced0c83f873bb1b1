"""Playing by hand: what a person is asked, what they may answer, and how the match ends."""

import contextlib
import io
import itertools
import json
import os
import pty
import random
import re
import select
import signal
import subprocess
import sys
import time

import pytest

from tests.support import LONG_SEED, ROOT, WKSGAME, call_cli, require_sandbox
from wksgame import BadInput, Request, play, replay

PROMPT = re.compile(r"(adversary|spc|rsp|wks)> ")


@pytest.fixture
def by_hand(monkeypatch, capsys):
    """Play with these lines as the input. Returns the result and all that the person was told."""

    def run(lines, weights="1,10", seed=1, **options):
        typed = b"".join(
            (each if isinstance(each, bytes) else each.encode()) + b"\n" for each in lines
        )
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(typed)))
        result = play(weights=weights, seed=seed, **options)
        output, told = capsys.readouterr()
        assert output == ""
        return result, told

    return run


def test_wks_is_asked_only_on_a_miss(by_hand):
    result, told = by_hand("100", wks="human", trace=[*"aababca"])
    assert (result.rounds, result.cost, result.optimum.lower) == (7, 12, 6)
    assert re.findall(r"moves to point (\d)", told) == ["0", "1", "2"]
    assert "Round 4: point 0 is requested. Server 1 is there" in told


@pytest.mark.parametrize(
    ("slip", "reason"),
    [
        ("2", "'2' is not a server; choose 0 or 1"),
        ("-1", "not a server"),
        ("1.0", "not a server"),
        ("0 1", "not a server"),
        ("²", "not a server"),
        ("", "empty"),
        ("\x1b[2J\0", "not a server"),
        (b"\xff\xfe1", "not UTF-8"),
        pytest.param("9" * 3_000, "not a server", id="long number"),
        pytest.param("0" + " " * 1_000_000 + "0", "too long", id="huge line"),
        ("help", "You move the servers"),
    ],
)
def test_a_slip_asks_once_more_and_changes_nothing(by_hand, slip, reason):
    result, told = by_hand(["1", slip, " 0\r"], wks="human", trace=[*"ab"])
    assert (result.fault, result.rounds, list(result.moves)) == (None, 2, [1, 1])
    assert len(PROMPT.findall(told)) == 3
    assert reason in told.partition("Round 2")[2]
    assert len(told) < 3_000
    assert told.replace("\n", "").isprintable()


SEATINGS = [
    {"adversary": "zipf,points=4", "wks": "human"},
    {"adversary": "uncovered", "wks": "human"},
    {"adversary": "zipf,points=4", "spc": "human"},
    {"adversary": "planted", "rsp": "human"},
    {"adversary": "zipf,points=4", "spc": "human", "rsp": "uniform"},
    {"adversary": "zipf,points=4", "spc": "budget", "rsp": "human"},
    {"adversary": "human,points=5", "wks": "lru"},
    {"adversary": "human", "spc": "budget"},
    {"adversary": "human", "rsp": "uniform"},
    {"adversary": "human", "spc": "human", "rsp": "human"},
]


@pytest.mark.parametrize("seats", SEATINGS, ids=lambda seats: " ".join(seats.values()))
def test_no_typing_forfeits_and_the_record_verifies_wherever_it_ends(by_hand, seats, tmp_path):
    rng = random.Random(str(seats))
    words = [*"0011223349", "stay", "x", "", "0:1", "1:2", "2:0", "2:9", "1:", ":"]
    for length in (0, 7, 150, 151, 152):
        lines = [" ".join(rng.choices(words, k=rng.choice([1, 1, 2]))) for _ in range(length)]
        lines[:2] = ["0 3", "3"][:length]  # A first level must be 3.
        record = tmp_path / f"{length}.jsonl"
        result, told = by_hand(lines, "1,2.5,7", record=record, **seats)
        assert result.fault is None
        assert len(PROMPT.findall(told)) == length + 1
        assert replay(record).digest == result.digest
        assert max(len(PROMPT.split(line)[0]) for line in told.splitlines()) <= 80
    assert result.rounds > 3
    assert result.ratio is not None


def can_be_served(requests, k, points):
    """Whether servers that move as the levels say can serve the points, by brute force."""
    placements = {()}
    for point, level in requests:
        lighter = list(itertools.product(range(points), repeat=level))
        moved = {(*new, *old[level:]) for old in placements for new in lighter}
        placements = {each for each in moved if len(each) == k and point in each}
    return bool(placements)


def test_spc_is_offered_exactly_the_legal_levels(by_hand):
    rng, played, lines, expected = random.Random(3), [], [], []
    for point in (points := [0, 1, 2, 3, *rng.choices(range(4), k=40)]):
        legal = [level for level in range(4) if can_be_served([*played, (point, level)], 3, 4)]
        expected.append(legal)
        played.append((point, rng.choice([legal[0]] * 12 + legal)))
        lines.append(str(played[-1][1]))
    _, told = by_hand(lines, "1,2,4", spc="human", trace=points)
    rounds = told.split("\nRound ")[1:]
    offered = [re.findall(r"^ +(\d) +\d+  (?:no )?server", each, re.MULTILINE) for each in rounds]
    assert [list(map(int, levels)) for levels in offered] == expected
    spans = {(3,): "only 3", (1, 2, 3): "1 to 3", (0, 1, 2, 3): "0 to 3"}
    assert re.findall(r"Which level\? \((.+?)\)", told) == [spans[tuple(e)] for e in expected]
    assert {*map(tuple, expected)} == {*spans}


def test_rsp_moves_any_servers_and_may_stay_only_on_a_hit(by_hand, tmp_path):
    (trace := tmp_path / "levels.csv").write_text("key,level\na,2\nb,0\nc,1\n")
    lines = ["stay", "0:1", "0 1", "0 0:1", "0, 1 : 1", "stay", "0"]
    result, told = by_hand(lines, rsp="human", trace=trace, column="key", level_column="level")
    assert (result.rounds, list(result.moves)) == (3, [2, 1])
    assert told.count("That would leave no server on point 0.") == 2
    assert "Server 0 can move only once" in told
    assert "Type one server's number" in told
    assert ["stay" in each for each in re.findall(r"moves\? (.+) rsp>", told)][-3:] == [0, 1, 0]
    assert re.findall(r"1      10  (?:off the board|on point 1) +(.+)", told) == [
        "any",
        *["0, 1"] * 2,
    ]


def test_a_human_adversary_sees_the_players_moves(by_hand):
    result, told = by_hand(["0", "3", "1", "2", "QUIT", "0"], adversary="human", wks="lru")
    assert (result.rounds, result.adaptive) == (3, True)
    assert "'3' is not a point; choose 0 to 2." in told
    assert re.findall(r"cost so far is (\d+)", told)[-1] == str(result.cost)
    assert re.search(r"Round 4: the player moved server \d to point 2\.", told)


def test_a_person_is_told_nothing_beyond_the_view(by_hand):
    levels, keys = "212121", ["alpha", "beta", "gamma"] * 2
    first, told = by_hand(levels, spc="human", rsp="uniform", trace=keys * 2)
    other, told_again = by_hand(
        levels, spc="human", rsp="recent", trace=[*keys, "alpha", "gamma"], seed=2
    )
    assert first.digest != other.digest
    assert told == told_again
    assert "alpha" not in told


def test_two_people_take_turns_whatever_the_window(by_hand):
    result, told = by_hand("20101", spc="human", rsp="human", trace=[*"abcabc"], window=64)
    assert PROMPT.findall(told) == ["spc", "rsp"] * 3
    assert (result.rounds, result.pattern_cost, result.cost) == (2, 12, 2)


@pytest.mark.parametrize("isolation", ["task", "process", "sandbox"])
def test_isolation_applies_to_the_other_seats(by_hand, isolation):
    if isolation == "sandbox":
        require_sandbox()
    options = {"adversary": "cycle", "wks": "human", "seed": LONG_SEED}
    result, _ = by_hand("0110", isolation=isolation, **options)
    assert (result.fault, result.digest) == (None, by_hand("0110", **options)[0].digest)


def test_closed_input_ends_the_match(monkeypatch):
    monkeypatch.setattr(sys, "stdin", closed := io.StringIO())
    closed.close()
    assert play(adversary="cycle", wks="human", weights="1,2").rounds == 0


@pytest.mark.parametrize(
    "command",
    [
        "attack --wks human --weights 1,2",
        "audit --wks human --adversary zipf --weights 1,2",
        "check human",
        "play --spc follow,agent=human --adversary zipf --weights 1,2",
        "tournament scenario.toml --out results",
    ],
)
def test_what_needs_a_program_refuses_a_person(command, tmp_path):
    scenario = 'version = 1\nweights = [[1, 2]]\nadversaries = ["zipf"]\nwks = ["lru", "human"]\n'
    (tmp_path / "scenario.toml").write_text(scenario)
    run = call_cli(*command.split(), cwd=tmp_path)
    assert run.returncode == 2
    assert "human is a person at the terminal" in run.stderr


def test_human_takes_no_parameters():
    with pytest.raises(BadInput, match="human takes no parameters"):
        play(adversary="zipf", wks="human,points=3", weights="1,2")


@pytest.mark.parametrize("trace", ["-", "/dev/stdin"])
def test_the_trace_may_not_use_up_the_answers(trace, monkeypatch):
    with open(0, closefd=False) as stdin:
        monkeypatch.setattr(sys, "stdin", stdin)
        with pytest.raises(BadInput, match="put the trace in a file"):
            play(trace=trace, wks="human", weights="1,2")


def test_human_is_listed_and_in_the_help():
    assert "  human: " in call_cli("list").stdout
    assert "--wks human" in call_cli("play", "--help").stdout


def test_a_real_process_reads_the_manuals_answers_from_a_pipe():
    section = (ROOT / "docs" / "matches.md").read_text("utf-8").partition("## Play by hand")[2]
    command, quoted = re.findall(r"```\w+\n(.*?)\n```", section, re.DOTALL)[:2]
    run = subprocess.run(
        [*WKSGAME, *command.split()[1:], "--json"], input=b"0\n\xff\n1\n0", capture_output=True
    )
    result = json.loads(run.stdout)
    assert (run.returncode, result["status"], result["rounds"]) == (0, "finished", 3)
    assert result["ratio"] == {"lower": 4, "upper": 4}
    assert quoted in run.stderr.decode()


class Terminal:
    """`wksgame play` on a pseudo-terminal that controls it, so that Ctrl-C is a keystroke."""

    def __init__(self, arguments):
        self._keyboard, screen = pty.openpty()
        self.process = subprocess.Popen(
            ["setsid", "--ctty", *WKSGAME, "play", *arguments.split()],
            stdin=screen,
            stdout=screen,
            stderr=screen,
            env=os.environ | {"TERM": "xterm"},
        )
        os.close(screen)
        self.shown = ""

    def read_until(self, text):
        start = len(self.shown)
        while text not in self.shown[start:]:
            assert select.select([self._keyboard], [], [], 60)[0], self.shown
            self.shown += os.read(self._keyboard, 65536).decode(errors="replace")

    def answer(self, keys):
        self.read_until("> ")
        self.type(keys)

    def type(self, keys):
        os.write(self._keyboard, keys)

    def close(self):
        self.process.send_signal(signal.SIGKILL)
        self.process.wait()
        os.close(self._keyboard)


def test_at_a_terminal_nobody_times_out_while_a_person_thinks():
    clocks = "--move-time 0.5 --bank 0.8 --isolation process"
    arguments = f"--wks human --adversary uncovered --weights 1,10 {clocks}"
    with contextlib.closing(Terminal(arguments)) as terminal:
        terminal.read_until("> ")
        time.sleep(1.5)  # Longer than either limit, and than a progress bar takes to appear.
        terminal.type(b"1\n")
        terminal.answer(b"0\n")
        terminal.answer(b"\x04")  # Ctrl-D.
        terminal.read_until("seed ")
        assert terminal.process.wait(60) == 0
    assert re.search(r"ratio +5\.500", terminal.shown)
    assert "wks> 1\r\n\r\nRound 2" in terminal.shown  # The answer is shown once.
    assert "\x1b" not in terminal.shown


def test_ctrl_c_at_a_prompt_stops_at_once():
    with contextlib.closing(Terminal("--adversary human --wks lru --weights 1,10")) as terminal:
        terminal.answer(b"0\n")
        terminal.answer(b"\x03")
        assert terminal.process.wait(60) == 130


def test_a_player_is_told_its_lookahead_and_the_prediction(by_hand):
    options = {"trace": [0, 1, 0, 2], "predictor": "noisy,sigma=0", "views": ["wks,lookahead=2"]}
    result, told = by_hand("010", wks="human", **options)
    assert result.rounds == 4
    assert re.findall(r"next requests are: (.*?)\.", told) == ["1, 0", "0, 2", "2"]
    assert "Point 0 is predicted to come again in round 4." in " ".join(told.split())
    assert "without knowing" not in told


def test_a_person_can_predict(by_hand):
    result, told = by_hand(
        ["3", "soon", "nan", "never"], predictor="human", wks="lru", trace=[0, 1]
    )
    assert [row["prediction"] for row in result.round_rows()] == [3, float("inf")]
    assert told.count("is not a round") == 2


def test_a_delayed_rsp_seat_hears_the_level_of_an_earlier_round(by_hand):
    trace = [Request(0, 2), Request(1, 1), Request(2, 2)]
    _, told = by_hand("000", rsp="human", trace=trace, views=["rsp,delay=1"])
    assert re.findall(r"level of round (\d) is (\d)", told) == [("1", "2"), ("2", "1")]
    assert "No level has reached you yet." in told
    assert "stands  feasible" not in told


def test_an_adversary_hears_what_is_declared_and_when(by_hand):
    seats = {"adversary": "human", "spc": "lazy", "rsp": "recent", "rounds": 3}
    _, told = by_hand("120", views=["adversary,sees=level,delay=1"], **seats)
    assert "Round 2: no answer has reached you yet." in told
    assert "Round 3: in round 1, the player answered with level 2" in told
    assert "on point" not in told
    _, told = by_hand("120", views=["adversary,sees=both"], **seats)
    assert "which moves servers 0 and 1, and moved server 0 to point 1" in " ".join(told.split())
