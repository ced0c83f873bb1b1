import random
import shutil

import pytest

from tests.support import Plain, call_cli, require, run_cli
from tests.tournament.helpers import write
from wksgame import BadInput, Request, check_agent
from wksgame.check import conformance
from wksgame.cli.check_plan import plan_checks
from wksgame.game.clocks import TimeControl
from wksgame.game.messages import ROLES


@pytest.mark.parametrize("role", ROLES)
@pytest.mark.parametrize("suffix", ["py", "js"])
def test_a_starter_passes_and_its_role_is_found(role, suffix, tmp_path):
    if suffix == "js":
        require(shutil.which("node"), "node")
    path = tmp_path / f"starter.{suffix}"
    assert call_cli("new", role, path).returncode == 0
    report = check_agent(path, isolation="task") if suffix == "py" else check_agent(path)
    assert report.role == role
    assert all(line.split()[0] == "ok" for line in report.games)


def test_new_overwrites_nothing(tmp_path):
    (path := tmp_path / "mine.py").write_text("precious")
    assert call_cli("new", "wks", path).returncode == 2
    assert path.read_text() == "precious"


def test_the_shortest_failing_input_is_shown():
    class ForgetsEvictions(Plain):
        seen = frozenset()

        def serve(self, point):
            moves = {} if point in self.seen else {0: point}
            self.seen |= {point}
            return moves

    with pytest.raises(AssertionError, match=r"(?s)illegal in round 3.*requests: (\d) \d \1$"):
        check_agent(ForgetsEvictions)


class NeedsTwoServers(Plain):
    def serve(self, point):
        return {1: point}


class NeedsSmallUniverse(Plain):
    def serve(self, point):
        return {0: list(range(100))[point]}


class IgnoresItsSeed(Plain):
    def serve(self, point):
        return {random.randrange(self.rules.k): point}


class RevealsFalseLevels(Plain):
    def requests(self):
        yield Request(0, self.rules.k)
        yield from (Request(point % self.rules.points, 0) for point in range(100))


@pytest.mark.parametrize(
    ("agent", "words"),
    [
        (NeedsTwoServers, "FAILED   one server"),
        (NeedsSmallUniverse, "FAILED   a large universe"),
        (IgnoresItsSeed, "same seed gave two different games"),
        (RevealsFalseLevels, "infeasible"),
    ],
)
def test_typical_bugs_are_found(agent, words):
    with pytest.raises(AssertionError, match=words):
        check_agent(agent)


def test_a_class_without_a_role_is_bad_input():
    with pytest.raises(BadInput, match="no agent's method"):
        check_agent(Plain)


def test_the_command_gives_status_1(tmp_path):
    (tmp_path / "a.py").write_text("class A:\n  def serve(self, point): pass\n")
    run = run_cli("check", tmp_path / "a.py", "--isolation", "task")
    assert run.returncode == 1
    assert "TypeError" in run.stdout


def test_a_scenario_gives_the_agents_and_the_limits(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    call_cli("new", "wks", "e/good.py")
    write(tmp_path, {"e/raw.c": "int main;", "data/table.txt": ""})
    scenario = (
        'weights = [1, 2]\nrounds = 7\nadversaries = ["zipf"]\nwks = ["e/*", "lru"]\n'
        'isolation = "task"\nmemory = 300\nshare = ["data"]\n[time]\nbank = 50\nstartup = 9\n'
    )
    write(tmp_path, {"c.toml": scenario})
    seen, played = [], []
    monkeypatch.setattr(conformance, "host_for", spy_on(conformance.host_for, seen))
    monkeypatch.setattr(conformance, "play_hosted", spy_on(conformance.play_hosted, played))

    run = call_cli("check", "c.toml")
    assert (run.returncode, run.stdout.splitlines()[-1]) == (1, "1 of 2 passed; failed: raw")
    [hosting] = {hosting for _, role, hosting in seen if role == "wks"}
    assert (hosting.isolation, hosting.memory_mb) == ("task", 300)
    assert (hosting.shared, hosting.hidden) == ((tmp_path / "data",), (tmp_path / "c.toml",))
    assert hosting.time == TimeControl(bank=50, startup=9)
    assert max(config.rounds for config, *_ in played) == 7

    seen.clear()
    assert call_cli("check", "e/good.py", "c.toml", "--move-time", 3).returncode == 0
    assert {h.time for _, role, h in seen if role == "wks"} == {TimeControl(3, 50, startup=9)}
    assert call_cli("check", "c.toml", "--role", "spc").returncode == 2
    sandboxed = plan_checks(["c.toml"], None, None, (), {"isolation": "sandbox"}).conditions.hosting
    assert str(tmp_path / "e" / "good.py") in sandboxed.rivals.paths


def spy_on(function, calls):
    return lambda *arguments: calls.append(arguments) or function(*arguments)


def test_a_player_is_checked_with_a_predictor_and_a_view():
    class Fussy(Plain):
        def serve(self, point, ahead, prediction):
            assert (len(ahead) < 3, prediction > 0) == (True, True)
            return {0: point}

    assert check_agent(Fussy, views=["wks,lookahead=2"]).role == "wks"
    for information in ({"predictor": "recency"}, {"views": ["wks,lookahead=3"]}):
        with pytest.raises(AssertionError, match="crash in round 1"):
            check_agent(Fussy, **information)


def test_a_predictors_fault_does_not_fail_the_player():
    class Broken(Plain):
        def predict(self, point):
            return "soon"

    with pytest.raises(BadInput, match="the predictor forfeits"):
        check_agent("follow-predictions", predictor=Broken)
