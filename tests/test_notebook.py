"""How results show in a real Jupyter kernel, and how their rows load into pandas."""

import html
import importlib.util
import io
import json

import numpy as np
import pytest

from tests.support import Plain, call_cli, require
from tests.tournament.helpers import rows
from wksgame import BadInput, Game, LimitExceeded, Request, optimum, play, replay, run_tournament
from wksgame.match.stand_ins import StandIn

CELLS = """
import wksgame
SERVER = 0
class Bot:
    def __init__(self, rules, rng, name="<i>"): pass
    def serve(self, point): return {SERVER: point}
result = wksgame.play(adversary="zipf", wks={"agent": Bot, "name": "<i>"}, weights=[1, 2])
result
---
scenario = dict(weights=[1, 2], rounds=20, repeats=2, adversaries=["zipf"], wks=[Bot, "lru"])
scenario["seed"] = 1  # The verdict, which names the rivals, depends on the seed.
wksgame.run_tournament(scenario, "out", jobs=1)
---
wksgame.solve("rsp", [1, 2])
---
wksgame.attack(wks="lru", weights=[1, 2], effort=1)
---
wksgame.view(result)
---
SERVER = 1
wksgame.run_tournament(scenario, "out", jobs=1).repeats
"""


def test_everything_shows_briefly_as_text_and_as_html(tmp_path):
    require(importlib.util.find_spec("ipykernel"), "ipykernel")
    from jupyter_client.manager import start_new_kernel

    manager, client = start_new_kernel(cwd=tmp_path)
    outputs = []
    try:
        for cell in CELLS.split("---"):
            reply = client.execute_interactive(cell, output_hook=outputs.append, timeout=100)
            assert reply["content"]["status"] == "ok", reply["content"]
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    *shown, _ = [m["content"]["data"] for m in outputs if m["msg_type"] == "execute_result"]
    for data, words in zip(shown, ["ratio", "lru", "value", "exact", "ratio"], strict=True):
        assert len(data["text/plain"]) < 200
        assert words in data["text/plain"]
        assert words in data["text/html"]
        assert "<i>" not in data["text/html"]
    assert 'id="drawing"' in html.unescape(shown[-1]["text/html"])
    assert rows(tmp_path / "out")[0]["moves"][0] == 0, "the changed global was noticed"


def test_rows_are_flat_and_a_sweep_leaves_lists_alone(tmp_path):
    require(importlib.util.find_spec("pandas"), "pandas")
    import pandas as pd

    class Tuned(Plain):
        def __init__(self, rules, rng, server=0, table=()):
            self.server, self.size = server, len(table)

        def serve(self, point):
            return {self.server: point}

        def statistics(self):
            return {"size": self.size}

    swept = {
        "entry": {"agent": Tuned, "table": [7, 8]},
        "sweep": {"server": np.arange(2)},
        "name": "T",
    }
    scenario = {"weights": np.array([1, 2.5]), "repeats": np.int64(2), "rounds": 20, "points": 5}
    scenario |= {"adversaries": [{"agent": "zipf", "alpha": np.float32(0.1)}], "wks": [swept]}
    standings = run_tournament(scenario | {"rank_by": "cost", "window": 3}, tmp_path, jobs=1)
    matches, ranks = pd.DataFrame(standings.match_rows()), pd.DataFrame(standings.rows())
    assert not any(isinstance(v, list | dict) for frame in (matches, ranks) for v in frame.iloc[0])
    assert list(ranks.contestant) == ["T,server=0", "T,server=1"]
    assert list(ranks["mean"]) == pytest.approx(list(matches.groupby("wks").cost.mean() / 20))
    same = matches[["adversary", "points", "statistics_wks_size"]].drop_duplicates()
    assert same.values.tolist() == [["zipf,alpha=0.1", 5, 2]]
    assert matches.optimum_lower.isna().all()
    exported = pd.read_csv(io.StringIO(call_cli("export", tmp_path, "--standings").stdout))
    assert list(exported["mean"]) == pytest.approx(list(ranks["mean"]))


@pytest.mark.parametrize("window", [1, 7, None])
def test_misses_and_running_costs_agree_with_a_count_by_hand(window, tmp_path):
    options = {"adversary": "planted", "spc": StandIn, "rsp": "uniform", "weights": "1,2.5,4"}
    result = play(**options, rounds=300, seed=1, window=window, record=tmp_path / "r")
    positions, misses, game = {}, 0, Game("composed", "1,2.5,4", result.points)
    lines = [json.loads(line) for line in (tmp_path / "r").read_text().splitlines()[1:-2]]
    for line, row in zip(lines, result.round_rows(), strict=True):
        misses += line["point"] not in positions.values()
        positions |= dict(line["moves"])
        for answer in (line["point"], line["level"], dict(line["moves"])):
            game.answer(answer)
        assert (row["misses"], row["cost"], row["pattern_cost"]) == (
            misses,
            game.cost,
            game.pattern_cost,
        )
    assert (result.misses, game.misses, result.miss_ratio) == (misses, misses, misses / 300)
    assert replay(tmp_path / "r").round_rows() == result.round_rows()


def test_rounds_that_were_not_kept_are_refused_and_a_record_has_them(tmp_path, monkeypatch):
    monkeypatch.setattr("wksgame.match.history.History.__init__.__defaults__", (99,))
    result = play(adversary="cycle", wks="lru", weights=[1], rounds=100, record=tmp_path / "r")
    with pytest.raises(LimitExceeded, match="all_rounds"):
        result.round_rows()
    assert replay(tmp_path / "r", all_rounds=True).round_rows()[-1]["cost"] == result.cost


def test_requests_are_a_trace_with_levels():
    requests = [Request("a", 2), Request("b", 1), Request("a", 0), Request("c", 1)]
    result = play(trace=requests, rsp="recent", weights=[1, 10])
    assert (result.points, result.pattern_cost, result.round_rows()[3]["key"]) == (3, 13, "c")
    assert optimum(requests, [1, 1]).upper == 3
    with pytest.raises(BadInput, match="request 2"):
        play(trace=[Request(0, 1), Request(1)], rsp="recent", weights=[1])
