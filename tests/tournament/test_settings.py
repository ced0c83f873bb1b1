"""Tournaments with predictors and views."""

import json
import sqlite3
import warnings
from contextlib import closing

import pytest

from tests.support import DATA, LONG_SEED, call_cli, require_sandbox
from tests.tournament.helpers import rows, write
from wksgame import BadInput, run_tournament
from wksgame.tournament.scenario.reading import load_scenario
from wksgame.tournament.scenario.schedule import attacks_of, pairing_groups_of
from wksgame.tournament.standings.summary import summary_text
from wksgame.tournament.store.results import reading

SMALL = {"seed": LONG_SEED, "weights": "1x3", "rounds": 40, "repeats": 2}
SMALL |= {"adversaries": ["zipf,points=6"], "wks": ["lru", "follow-predictions"]}
PREDICTOR = """
import os, random

class P:
    def __init__(self, rules, rng, key=0): self.fails = key and rng.random() < 0.5
    def predict(self, point): return {}
"""
PLAYER = """
class A:
    def __init__(self, rules, rng): pass
    def serve(self, point, ahead=()): return {0: point}
"""


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(**keys):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        standings = run_tournament(SMALL | keys, "out", jobs=1)
    return standings, " ".join(str(each.message) for each in caught)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"views": 3}, "views: expected a table"),
        ({"views": {"rounds": 3}}, r"rounds: expected a table.*above \[views\]"),
        ({"views": {"wks": {"delay": 1}}}, "views: wks: delay: the view of wks has no key"),
        ({"views": {"wks": {"lookahead": [1, -1]}}}, "lookahead: lookahead must be a whole"),
        ({"views": {"wks": {"lookahead": []}}}, "lookahead: list at least one"),
        ({"views": {"wks": {"lookahead": [1, 1]}}}, "1 is listed twice"),
        ({"views": {"wks": {"lookahead": list(range(1001))}}}, "limit is 1,000 choices"),
        ({"views": {"rsp": {"delay": 0}}}, "views: rsp: delay: this suits no game"),
        ({"views": {"adversary": {"sees": "level"}}}, "sees: this suits no game"),
        ({"predictors": ["nosy"]}, "predictors: .*did you mean 'noisy'"),
        ({"predictors": ["broken/*"]}, "predictors"),
        (
            {
                "predictors": [{"entry": "noisy", "sweep": {"sigma": list(range(600))}}],
                "views": {"wks": {"lookahead": list(range(100))}},
            },
            "contestants in all settings times .* 120,000",
        ),
    ],
)
def test_a_mistake_is_named_by_its_key(keys, message, tmp_path):
    write(tmp_path, {"broken/notes.txt": ""})
    with pytest.raises(BadInput, match=message):
        run(**keys)


def test_a_game_drops_the_views_of_roles_that_it_lacks_and_an_attack_the_adversarys():
    views = {"wks": {"lookahead": [0, 2]}, "adversary": {"delay": [0, 1]}}
    scenario = load_scenario(SMALL | {"wks": "lru", "spc": "lazy", "views": views, "attack": True})
    [pairings] = pairing_groups_of(scenario, "1")
    ahead, late = {"wks": {"lookahead": 2}}, {"adversary": {"delay": 1}}
    assert [(p.base_config.game, p.setting.views) for p in pairings] == [
        *[("spc", {}), ("spc", late)],
        *[("wks", {}), ("wks", late), ("wks", ahead), ("wks", ahead | late)],
    ]
    assert len({p.subject for p in pairings}) == 6
    assert len({p.config(1).seed for p in pairings}) == 1
    attacks = attacks_of(scenario, "1")
    assert [(a.base_config.game, a.setting.views) for a in attacks] == [
        *[("spc", {}), ("wks", {}), ("wks", ahead)]
    ]


def test_each_setting_has_its_own_table_on_the_same_requests():
    keys = {"predictors": ["recency", "reversed"], "views": {"wks": {"lookahead": [0, 1]}}}
    standings, _ = run(**keys, adversaries=["zipf,points=6", "uncovered"])
    tables = standings.to_dict()["tables"]
    assert [tuple(table["setting"].values()) for table in tables] == [
        (predictor, views, predictor == "reversed")
        for predictor in keys["predictors"]
        for views in ({}, {"wks": {"lookahead": 1}})
    ]
    assert [len(table["adversaries"]) for table in tables] == [2, 1, 1, 1]
    assert all("must be oblivious" in each.reason and each.setting for each in standings.skipped)
    lru = [{c.name: c for c in table.contestants} for table in standings.tables]
    assert len({each["lru"].against["zipf,points=6"] for each in lru}) == 1
    errors = [r["predictions"]["error"] for r in rows("out") if r["predictions"]["uses_future"]]
    assert tables[-1]["prediction_error"] == pytest.approx(sum(errors) / len(errors))

    summary = " ".join(summary_text(standings).split())
    assert "in 4 settings" in summary
    assert "average in setting 1 2 3 4 " in summary
    assert "met different adversaries" in summary
    latex = call_cli("export", "out", "--standings", "--format", "latex").stdout
    for text in (summary, str(standings), standings._repr_html_(), latex):
        assert "predictor reversed (uses the future)" in text
        assert "recency (uses" not in text


def test_without_settings_the_json_has_no_new_field():
    standings, _ = run()
    assert "needs predictions" in standings.skipped[0].reason
    assert not any(word in standings.to_json() for word in ("setting", "swept", "prediction_"))


def test_a_predictors_fault_is_nobody_elses_and_its_secrets_stay_private(tmp_path):
    failing = PREDICTOR.format("1 / 0 if self.fails else 1")
    write(tmp_path, {"private/oracle.py": failing, "mine.py": PLAYER})
    predictors = ["private/oracle.py,key=4711", "recency"]
    standings, _ = run(predictors=predictors, wks=["mine.py"], repeats=6, isolation="task")
    faults = sum(bool(row["fault"]) for row in rows("out"))
    assert 0 < faults < 6
    assert [table.predictor_forfeits for table in standings.tables] == [faults, 0]
    for table in standings.tables:
        assert table.leader.forfeits == table.adversaries[0].forfeits == 0
    assert "key=4711 forfeited" in " ".join(summary_text(standings).split())

    assert call_cli("report", "out", "--public", "handout").returncode == 0
    [feedback] = (tmp_path / "handout" / "feedback").iterdir()
    for page in (feedback.read_text(), (tmp_path / "handout" / "index.html").read_text()):
        assert "The predictor oracle forfeited" in page
        assert not any(secret in page for secret in ("4711", "private/", "ZeroDivision"))
    assert "made no faults" in feedback.read_text()
    assert not any(words in feedback.read_text() for words in ("other agent", 'class="fault"'))


@pytest.mark.parametrize("keys", [{}, {"rank_by": "cost", "opt": False}])
def test_a_predictor_that_does_not_repeat_itself_is_skipped(keys, tmp_path):
    write(tmp_path, {"dice.py": PREDICTOR.format("random.SystemRandom().random()")})
    for _ in range(2):  # A resume must not trust the match that was stored before the skip.
        standings, _ = run(predictors=["dice.py", "recency"], repeats=1, **keys)
        assert [table.setting.predictor for table in standings.tables] == ["recency"]
        assert ["doesn't repeat itself" in each.reason for each in standings.skipped] == [True] * 2


def test_a_change_of_setting_is_reported(tmp_path, monkeypatch):
    keys = {"wks": ["lru"], "repeats": 1, "predictors": ["recency"]}
    assert run(**keys)[1] == run(**keys | {"predictors": ["recency", "reversed"]})[1] == ""
    keys["predictors"] = ["popularity"]
    assert "last run: the predictor;" in run(**keys)[1]
    assert "last run: the views;" in run(**keys, views={"wks": {"lookahead": 1}})[1]

    # `lru` ignores predictions, so only their own digest can show this change.
    write(tmp_path, {"env.py": PREDICTOR.format("int(os.environ.get('GUESS', 1))")})
    keys["predictors"] = ["env.py"]
    run(**keys)
    match = (tmp_path / "out" / "report.html").read_text()
    replay = ("replay", "out", "--match", match.split('id="match-')[1].split('"')[0])
    assert call_cli(*replay).returncode == 0
    monkeypatch.setenv("GUESS", "2")
    assert "no longer plays as it did" in call_cli(*replay).stderr
    assert "env.py, as a stored match now plays differently" in run(**keys)[1]


def test_a_released_result_of_agents_edited_since_is_played_again_with_the_same_digest(tmp_path):
    (tmp_path / "out").mkdir()
    with closing(sqlite3.connect(tmp_path / "out" / "results.sqlite")) as db:
        db.executescript((DATA / "formats" / "results-5-shipped.sql").read_text("utf-8"))
    before = rows("out")
    keys = {"adversaries": ["uncovered"], "spc": ["lazy"], "rsp": ["recent"], "games": ["composed"]}
    assert "changed since the last run: uncovered, recent;" in run(**keys, repeats=1)[1]
    assert rows("out") == [before[0] | {"views": {}, "predictions": None}]
    assert call_cli("export", "out", "--all").stdout.count(before[0]["digest"]) == 2


def test_an_attack_belongs_to_its_settings_table():
    keys = {"wks": ["follow-predictions"], "weights": "1x2", "attack": {"effort": 0.3}}
    standings, _ = run(**keys, predictors=["recency", "reversed"], repeats=1)
    attacks = [table.attacks["follow-predictions"] for table in standings.tables]
    assert [each.agents["predictor"] for each in attacks] == ["recency", "reversed"]
    exported = call_cli("export", "out", "--attacks", "--format", "csv").stdout.splitlines()
    assert exported[0].endswith("command,predictor,views,prediction_error,uses_future")
    assert exported[2].endswith(",reversed,,,true")


def test_a_sandboxed_player_cannot_read_the_predictor(tmp_path):
    require_sandbox()
    spy = PLAYER.replace("pass", f"open({str(tmp_path / 'p.py')!r})")
    write(tmp_path, {"p.py": PREDICTOR.format(1), "spy.py": spy})
    keys = {"isolation": "sandbox", "repeats": 1, "rounds": 5}
    run(predictors=["p.py"], wks=["lru", "spy.py"], **keys)
    assert [row["fault"] and row["fault"]["seat"] for row in rows("out")] == [None, "wks"]
    with reading("out") as store:
        assert str(tmp_path / "p.py") in store.setting("rivals")


def test_check_and_audit_take_the_scenarios_setting(tmp_path):
    fussy = PLAYER.replace(
        "ahead=()): return {0: point}",
        "ahead, prediction): return {0: point} if prediction == 7 and len(ahead) < 2 else None",
    )
    scenario = 'weights = [1, 2]\nadversaries = ["zipf"]\nwks = ["a.py"]\npredictors = ["p.py"]\n'
    scenario += 'isolation = "task"\nviews.wks.lookahead = {}'
    files = {"one.toml": scenario.format([1, 0]), "two.toml": scenario.format(2)}
    write(tmp_path, {"a.py": fussy, "p.py": PREDICTOR.format(7), **files})
    assert "p.py as predictor" in call_cli("check", "one.toml").stdout
    assert call_cli("check", "one.toml", "a.py").returncode == 0
    assert call_cli("check", "two.toml", "a.py").returncode == 1
    assert call_cli("check", "two.toml", "a.py", "--view", "wks,lookahead=1").returncode == 0

    options = ("--seat", "predictor", "--secret", "length", "--rounds", 20, "--json")
    [entry] = json.loads(call_cli("audit", "one.toml", *options).stdout)["entries"]
    assert (entry["name"], entry["verdict"], len(entry["reports"])) == ("p.py", "no leak found", 2)


def test_a_traces_column_is_a_predictor_and_an_input(tmp_path):
    def with_predictions(*predictions):
        lines = (f"{key},{each}\n" for key, each in zip("abcdab" * 3, predictions * 3, strict=True))
        (tmp_path / "t.csv").write_text("key,next\n" + "".join(lines))

    trace = "trace,file=t.csv,column=key,prediction_column=next"
    with_predictions(5, 6, 9, 10, 7, 8)
    [table] = run(adversaries=[trace])[0].tables
    assert (table.setting.predictor, len(table.contestants)) == ("column", 2)
    with_predictions(9, 6, 5, 10, 7, 8)
    standings, warned = run(adversaries=[trace, "cycle"], predictors=["column", "recency"])
    assert f"changed since the last run: {trace}" in warned
    assert [len(table.adversaries) for table in standings.tables] == [1, 2]
    assert all("needs a --trace" in skipped.reason for skipped in standings.skipped)


def test_a_users_agent_inside_switch_is_treated_as_the_users(tmp_path):
    require_sandbox()
    (tmp_path / "mine.py").write_text(PLAYER)
    keys = {"wks": ["switch,safe=mine.py"], "predictors": ["recency"], "isolation": "sandbox"}
    [spec] = load_scenario(SMALL | keys).agents["wks"]
    assert (spec.trusted, spec.is_shipped) == (False, False)
    assert run(**keys)[0].tables[0].contestants[0].forfeits == 0
    (tmp_path / "mine.py").write_text(PLAYER.replace("{0: point}", "{1: point}"))
    assert "changed since the last run: mine.py" in run(**keys)[1]
