import itertools
import json
import os
import shlex
import shutil

import pytest

from tests.support import AGENTS, DATA, Plain, call_cli, require_sandbox, run_cli, seating
from wksgame import BadInput, audit_match
from wksgame.game.messages import GAME_ROLES
from wksgame.loading.catalogue import catalogue
from wksgame.match.stand_ins import StandIn

PEEKERS = AGENTS / "peekers.py"
MATCH = {"weights": [1, 3], "seed": 1, "rounds": 200}


def no_bubblewrap():
    raise BadInput("bubblewrap is not installed")


def verdicts(report):
    return {(f.seat, f.secret): (f.harness, f.agent) for f in report.findings}


@pytest.mark.parametrize(
    ("peeker", "isolation"),
    [
        ("WalksObjects", "task"),
        ("WalksFrames", "task"),
        ("ReadsTheFile", "task"),
        ("ReadsItsParent", "process"),
        ("NowAndThen", "task"),
    ],
)
def test_a_peek_at_a_trace_is_caught(peeker, isolation, trace_file, monkeypatch):
    # Fewer comparison matches than usual make the test quicker, and the peek harder to catch.
    monkeypatch.setattr("wksgame.audit.leak_tests._BRANCH_ROUNDS", 1)
    monkeypatch.setattr("wksgame.audit.leaks._CONFIRMATIONS", 1)
    if peeker == "ReadsTheFile":
        require_sandbox()
    elif peeker != "NowAndThen":
        # Under bubblewrap each match starts a new Python. These peekers need none of its mounts.
        monkeypatch.setattr("wksgame.audit.runner.bubblewrap", no_bubblewrap)
    before = trace_file.read_bytes()
    agent = f"{PEEKERS}:{peeker}" + f",path={trace_file}" * (peeker == "ReadsTheFile")
    with pytest.raises(AssertionError, match="wks peeks at later-requests"):
        audit_match(
            trace=trace_file, wks=agent, isolation=isolation, secret="later-requests", **MATCH
        )
    assert trace_file.read_bytes() == before


@pytest.mark.parametrize(
    ("peeker", "seat", "secret"),
    [("SharesAGlobal", "wks", "coins"), ("WatchesDownstream", "adversary", "downstream")],
)
def test_a_shared_global_is_caught(peeker, seat, secret):
    agent = f"{PEEKERS}:{peeker}"
    with pytest.raises(AssertionError, match=f"{seat} peeks at {secret}"):
        audit_match(adversary=agent, wks=agent, isolation="task", seat=seat, secret=secret, **MATCH)


def test_a_leak_gives_status_1_its_round_and_a_command_that_shows_it_again():
    seats = ["--adversary", "zipf", "--wks", f"{PEEKERS}:ReadsTheLength", "--isolation", "task"]
    first = call_cli("audit", *seats, "--weights", "1,3", "--rounds", 40, "--secret", "length")
    leak, command = first.stdout.splitlines()[-2:]
    assert first.returncode == 1
    assert leak.startswith("LEAK: wks peeks at length. In round 16 it answered")
    again = run_cli(*shlex.split(command)[1:])
    assert (again.returncode, again.stdout.splitlines()[-2]) == (1, leak)


def test_an_unrepeatable_agent_is_named_as_such_and_not_accused():
    with pytest.warns(UserWarning, match="unrepeatable"):
        report = audit_match(
            adversary="zipf",
            wks=f"{PEEKERS}:Unrepeatable",
            isolation="task",
            secret="length",
            **MATCH,
        )
    assert verdicts(report) == {
        ("adversary", "length"): ("pass", "pass"),
        ("wks", "length"): ("pass", "unrepeatable"),
    }
    assert str(report).endswith("not judged: wks.")
    assert "No leak" not in str(report)
    assert (report.fails(), report.fails(strict=True)) == (False, True)


@pytest.mark.parametrize("secret", ["levels", "later-requests", "coins"])
def test_a_broken_referee_is_caught(secret, tmp_path):
    shutil.copy(DATA / "broken_referee.py", tmp_path / "sitecustomize.py")
    stand_in = f"{StandIn.__module__}:StandIn"
    run = run_cli(
        *("audit", "--adversary", "planted", "--spc", stand_in, "--isolation", "task"),
        *("--weights", "1,3", "--seed", 1, "--seat", "spc", "--secret", secret),
        env=os.environ | {"PYTHONPATH": str(tmp_path), "BREAK": secret},
    )
    assert run.returncode == 1
    assert f"LEAK: spc is told {secret}" in run.stdout


def test_every_seat_and_secret_of_the_composed_game_is_tested_and_passes():
    report = audit_match(adversary="planted", spc="budget", rsp="uniform", **MATCH)
    assert len(report.findings) == 15
    assert set(verdicts(report).values()) == {("pass", "pass")}


def test_a_secret_that_no_comparison_match_can_change_is_not_tested():
    found = verdicts(audit_match(trace=["only"] * 3, wks="lru", weights=[1, 3]))
    assert found.pop(("wks", "length")) == found.pop(("wks", "earlier-matches")) == ("pass", "pass")
    assert set(found.values()) == {("not tested", "not tested")}


def test_an_adaptive_adversary_is_kept_from_the_levels_in_the_composed_game():
    report = audit_match(
        adversary="uncovered", spc="lazy", rsp="recent", secret="downstream", **MATCH
    )
    assert verdicts(report) == {
        (seat, "downstream"): ("pass", "pass") for seat in ("adversary", "spc")
    }


def test_a_match_that_ends_in_a_forfeit_fails_the_audit():
    class Idle(Plain):
        def serve(self, point):
            return {}

    with pytest.raises(AssertionError, match="Not audited: wks forfeits"):
        audit_match(adversary="cycle", wks=Idle, **MATCH)


def _shipped_seatings():
    """Matches in which every shipped agent has a seat."""
    for_any_board = [entry for entry in catalogue() if "small boards" not in entry["traits"]]
    names = {role: [e["name"] for e in for_any_board if e["role"] == role] for role in GAME_ROLES}
    adversaries = itertools.cycle(name for name in names["adversary"] if name != "trace")
    players = [seating("wks", name) for name in names["wks"]]
    players += [{"spc": s, "rsp": r} for s, r in zip(names["spc"], itertools.cycle(names["rsp"]))]
    solved = [{"adversary": f"worst-{game}", game: f"optimal-{game}"} for game in GAME_ROLES[1:]]
    return [{"adversary": next(adversaries), **seats} for seats in players] + solved


@pytest.mark.parametrize("seats", _shipped_seatings(), ids=lambda seats: " ".join(seats.values()))
def test_no_shipped_agent_is_accused(seats):
    # One secret each keeps this quick. All secrets are tried on one match above.
    assert set(verdicts(audit_match(secret="length", **seats, **MATCH)).values()) == {
        ("pass", "pass")
    }


STATEFUL_AGENTS = """
import json, pathlib
class CachesTheTrace:
    def __init__(self, rules, rng, trace):
        if not (cache := pathlib.Path(__file__ + ".cache")).exists():
            cache.write_text(open(trace).read())
        self.future = iter(cache.read_text().split())
    def serve(self, point): return {int(next(self.future, 0)) % 2: point}

class Remembers:
    heard = []
    def __init__(self, rules, rng, trace): self.knows = bool(self.heard)
    def serve(self, point):
        self.heard.append(point)
        return {int(self.knows): point}

class LeavesANote:
    def __init__(self, rules, rng, trace):
        self.knows = (note := pathlib.Path(__file__ + ".note")).exists()
        note.touch()
    def serve(self, point): return {int(self.knows): point}
"""


@pytest.mark.parametrize(
    ("name", "secret"),
    [
        ("CachesTheTrace", "later-requests"),
        ("Remembers", "earlier-matches"),
        ("LeavesANote", "earlier-matches"),
    ],
)
def test_what_an_agent_keeps_between_matches_is_caught(
    name, secret, trace_file, tmp_path, monkeypatch
):
    require_sandbox()
    monkeypatch.setattr("wksgame.audit.leak_tests._BRANCH_ROUNDS", 0)
    monkeypatch.setattr("wksgame.audit.leaks._CONFIRMATIONS", 1)
    (path := tmp_path / "stateful.py").write_text(STATEFUL_AGENTS)
    agent = f"{path}:{name},trace={trace_file}"
    with pytest.raises(AssertionError, match=f"wks peeks at {secret}"):
        audit_match(trace=trace_file, wks=agent, isolation="task", secret=secret, **MATCH)


def test_a_scenario_has_every_entry_audited(tmp_path, monkeypatch):
    monkeypatch.setattr("wksgame.audit.leaks._CONFIRMATIONS", 1)  # Each starts two new Pythons.
    (tmp_path / "entries").mkdir()
    (tmp_path / "entries" / "empty.py").touch()
    (tmp_path / "s.toml").write_text(
        'weights = [1, 3]\nrounds = 40\nisolation = "task"\nadversaries = ["zipf"]\n'
        f'wks = ["entries/*", "lru", {{ entry = "{PEEKERS}:Unrepeatable", name = "erratic" }}]\n'
    )
    options = ["--secret", "earlier-matches", "--seat", "wks", "--json", "--strict"]
    run = call_cli("audit", tmp_path / "s.toml", *options)
    assert run.returncode == 1
    assert {each["name"]: each["verdict"] for each in json.loads(run.stdout)["entries"]} == {
        "lru": "no leak found",
        "erratic": "not judged",
        "empty": "not judged",
    }
