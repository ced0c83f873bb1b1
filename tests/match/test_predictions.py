"""Whole matches with a predictor or a declared view, however their agents are run."""

import json
import math
import random
import shlex
import sys

import numpy as np
import pytest

from tests.support import DATA, LONG_SEED, call_cli, require_sandbox
from wksgame import BadInput, play, replay

TRACE = [0, 1, 0, 2, 2, 1, 0]
TRUTH = [3, 6, 7, 5, math.inf, math.inf, math.inf]
BOARD = {"trace": TRACE, "weights": [1, 3], "seed": LONG_SEED}


def predicting(*answers):
    class Predicts:
        def __init__(self, rules, rng):
            self.answers = iter(answers)

        def predict(self, point):
            return next(self.answers)

    return Predicts


# It prints what it is told, which is how that gets out of any isolation.
HEARS = """
class Hears:
    def __init__(self, rules, rng):
        pass

    def serve(self, point, *, prediction="none", ahead):
        print(repr((point, ahead, prediction)), flush=True)
        return {0: point}
"""


@pytest.fixture
def hears(tmp_path):
    (tmp_path / "hears.py").write_text(HEARS)
    return tmp_path / "hears.py"


@pytest.mark.parametrize("isolation", ["task", "process", "sandbox"])
def test_an_agent_gets_what_it_names_in_any_isolation(isolation, hears, capsys):
    if isolation == "sandbox":
        require_sandbox()
    views = {"wks": {"lookahead": 2}}
    result = play(wks=hears, predictor="reversed", views=views, isolation=isolation, **BOARD)
    assert (result.logs.get("wks") or capsys.readouterr().out).splitlines() == [
        repr((point, tuple(TRACE[at + 1 : at + 3]), -float(TRUTH[at])))
        for at, point in enumerate(TRACE)
    ]


def test_with_nothing_declared_ahead_is_empty_and_a_default_stands(hears, capsys):
    play(wks=hears, isolation="task", **BOARD)
    assert capsys.readouterr().out.splitlines() == [repr((point, (), "none")) for point in TRACE]


def test_an_agent_that_needs_predictions_is_told_so():
    with pytest.raises(BadInput, match="needs predictions, so give it a predictor"):
        play(wks="follow-predictions", **BOARD)


PROGRAM = """
import json, sys
for line in sys.stdin:
    message = json.loads(line)
    print(line, end="", file=sys.stderr)
    if message["type"] == "start":
        role, answer = message["role"], {"type": "ready", "truth": True}
    elif message["type"] == "request" and role == "predictor":
        answer = {"prediction": message["truth"]}
    elif message["type"] == "request":
        answer = {"moves": [[0, message["point"]]]}
    else:
        break
    print(json.dumps(answer), flush=True)
"""


def test_on_the_wire_they_are_keys_of_the_request_and_never_is_null(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    program, views = f"cmd:{sys.executable} {tmp_path}/program.py", ["rsp,lookahead=1,delay=1"]
    result = play(
        trace=[0, 1, 0], predictor=program, spc="lazy", rsp=program, weights=[1], views=views
    )
    assert result.logs["predictor"].splitlines()[1:3] == [
        '{"type":"request","point":0,"truth":3}',
        '{"type":"request","point":1,"truth":null}',
    ]
    assert result.logs["rsp"].splitlines()[1:4] == [
        '{"type":"request","point":0,"level":null,"ahead":[1],"prediction":3.0}',
        '{"type":"request","point":1,"level":1,"ahead":[0],"prediction":null}',
        '{"type":"request","point":0,"level":1,"ahead":[],"prediction":null}',
    ]
    assert (result.predictions.error, result.uses_future) == (0, True)
    assert "(uses the future)" in " ".join(str(result).split())


@pytest.mark.parametrize("isolation", ["task", "process"])
@pytest.mark.parametrize(
    ("answer", "words"),
    [(math.nan, "got NaN"), ("7", "got str '7'"), (None, "got nothing"), (True, "got bool")],
)
def test_a_bad_prediction_is_the_predictors_fault(answer, words, isolation):
    result = play(predictor=predicting(1, answer), wks="lru", isolation=isolation, **BOARD)
    assert (result.fault.seat, result.fault.kind, result.fault.round) == ("predictor", "illegal", 2)
    assert words in result.fault.message


def test_any_real_number_is_a_prediction():
    answers = [np.float32(2.5), np.int64(4), 10**400, -(10**400), -math.inf, -3, math.inf]
    result = play(predictor=predicting(*answers), wks="lru", **BOARD)
    heard = [row["prediction"] for row in result.round_rows()]
    assert heard == [2.5, 4, math.inf, -math.inf, -math.inf, -3, math.inf]


def test_the_error_is_the_mean_distance_from_the_truth_within_the_match():
    rng = random.Random(1)
    for length in range(1, 30):
        trace = rng.choices(range(4), k=length)
        answers = [rng.choice([math.inf, rng.uniform(-5, 40)]) for _ in trace]
        truth = [[*trace[at + 1 :], p].index(p) + at + 2 for at, p in enumerate(trace)]
        clipped = np.clip(answers, 0, length + 1)
        result = play(
            trace=trace, rounds=99, predictor=predicting(*answers), wks="lru", weights=[1]
        )
        assert result.predictions.error == pytest.approx(np.abs(clipped - truth).mean())
        assert not result.uses_future


@pytest.mark.parametrize("never", [math.inf, 2e7])
@pytest.mark.parametrize("rounds", [6, 1000])
def test_never_is_the_round_after_the_last_also_if_the_match_ends_early(never, rounds):
    class Six:
        def __init__(self, rules, rng):
            pass

        def requests(self):
            yield from [0, 1, 2] * 2

    predictor = predicting(*[never] * 6)
    result = play(adversary=Six, predictor=predictor, wks="lru", weights=[1, 1], rounds=rounds)
    assert result.predictions.error == ((7 - 4) + (7 - 5) + (7 - 6)) / 6


def test_all_players_get_the_same_predictions_and_the_digest_is_of_play_alone():
    options = {"adversary": "zipf", "weights": [1, 3], "seed": 1, "rounds": 300}
    lru, fifo = (play(wks=name, predictor="noisy,sigma=3", **options) for name in ("lru", "fifo"))
    other = play(wks="lru", predictor="noisy,sigma=2", views=["wks,lookahead=7"], **options)
    assert lru.predictions == fifo.predictions
    assert lru.predictions.digest != other.predictions.digest
    assert lru.digest == other.digest == play(wks="lru", **options).digest


@pytest.mark.parametrize(
    "options",
    [
        {"adversary": "planted", "rsp": name, "views": ["rsp,delay=1"]}
        for name in ("recent", "uniform", "deferred", "optimal-rsp")
    ]
    + [{"adversary": "worst-wks", "wks": "lru", "views": ["adversary,delay=1"]}],
    ids=str,
)
def test_an_agent_that_needs_the_latest_round_declines_a_delay(options):
    with pytest.raises(BadInput, match="takes no delay"):
        play(weights=[1, 2], points=3, **options)


def test_a_delay_makes_an_adaptive_adversary_weaker():
    options = {"adversary": "uncovered", "wks": "marking", "weights": "1x4", "seed": 1}
    assert play(**options).miss_ratio == 1
    assert play(views=["adversary,delay=3"], **options).miss_ratio < 0.5


def test_views_and_predictions_are_in_the_result_and_the_record(tmp_path):
    arguments = "--adversary zipf --spc budget --rsp recent --predictor reversed --weights 1,3"
    views = "--view spc,lookahead=2 --view rsp,lookahead=1"
    run = call_cli("play", *shlex.split(f"{arguments} {views} --json"), "--record", tmp_path / "r")
    fields = json.loads(run.stdout)
    assert fields["views"] == {"spc": {"lookahead": 2}, "rsp": {"lookahead": 1}}
    assert (fields["agents"]["predictor"], fields["predictions"]["uses_future"]) == (
        "reversed",
        True,
    )
    again = replay(tmp_path / "r")
    assert json.loads(again.to_json()) == fields
    assert again.round_rows()[-1]["prediction"] == -math.inf
    assert again.row()["view_spc_lookahead"] == 2


def test_a_record_is_of_version_2_only_if_it_has_to_be(tmp_path):
    play(wks="lru", record=tmp_path / "r", views=["wks,lookahead=0"], **BOARD)
    assert '"version": 1' in (tmp_path / "r").read_text()
    sample = replay(DATA / "formats" / "record-2.jsonl")
    assert (sample.views, sample.uses_future, sample.rounds) == (
        {"wks": {"lookahead": 2}},
        True,
        12,
    )
