"""A trace's column of predictions, and the predictor that reads it out."""

import io
import json
import math
import shlex

import numpy as np
import pytest

from tests.support import call_cli
from wksgame import BadInput, Request, audit_match, check_agent, pettingzoo_env, play, read_trace
from wksgame.audit.runner import predictions_for
from wksgame.match.config import build_config
from wksgame.traces.writing import write_in_same_format

KEYS = [7, 9, 7, 8, 9, 7]
PREDICTIONS = [math.inf, 5.5, 6, math.inf, -2, 1234.25]
CELLS = ["Never", "5.5", "6", "INF", "-2", "1.23425e3"]
ROWS = list(zip(KEYS, PREDICTIONS, strict=True))
MATCH = {"wks": "follow-predictions", "weights": "1,1"}


def table(delimiter=",", mark=".", header=True):
    rows = [("page", "next")] * header + list(zip(KEYS, CELLS, strict=True))
    return "".join(f"{key}{delimiter}{cell.replace('.', mark)}\n" for key, cell in rows)


def npy(array):
    np.save(data := io.BytesIO(), array)
    return data.getvalue()


def parquet(**columns):
    pyarrow = pytest.importorskip("pyarrow")
    pytest.importorskip("pyarrow.parquet").write_table(pyarrow.table(columns), data := io.BytesIO())
    return data.getvalue()


@pytest.fixture
def saved(tmp_path):
    def saved(content):
        content = content() if callable(content) else content
        (tmp_path / "t").write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / "t"

    return saved


FORMS = {
    "csv": (table(), "NEXT"),
    "csv by number": (table().replace("7,", "a,"), 2),
    "never in the first row of no header": (table(header=False).replace("7,", "a,"), 2),
    "decimal commas": (table(";", ","), "next"),
    "decimal commas without a header": (table("\t", ",", header=False), 2),
    "spaces": (table(" "), "next"),
    "delimited": (table("::"), "next"),
    "json": (json.dumps({"rows": list(zip(KEYS, CELLS, strict=True))}), 2),
    "jsonl": ("".join(json.dumps({"a": k, "b": {"next": p}}) + "\n" for k, p in ROWS), "b.next"),
    "npy": (npy(np.array(ROWS)), 2),
    "npy with fields": (npy(np.array(ROWS, [("page", int), ("next", float)])), "next"),
    "parquet": (lambda: parquet(page=KEYS, next=PREDICTIONS), "next"),
}


@pytest.mark.parametrize("form", FORMS)
def test_predictions_are_read_and_written_in_every_format_with_columns(saved, tmp_path, form):
    content, column = FORMS[form]
    trace = read_trace(saved(content), prediction_column=column)
    assert (list(trace.requests), list(trace.predictions)) == ([0, 1, 0, 2, 1, 0], PREDICTIONS)
    others = [2.5, -math.inf, math.inf]
    write_in_same_format(trace, list(map(Request, [1, 1, 0])), tmp_path / "copy", others)
    copy = read_trace(tmp_path / "copy", prediction_column=column)
    assert (list(copy.requests), list(copy.predictions)) == ([0, 0, 1], others)


@pytest.mark.parametrize(
    ("content", "column", "words"),
    [
        ("k,p\na,1\na,NaN\n", "p", "t, line 3, column 'p': .* not 'NaN'"),
        ("k,p\na,1\na,soon\n", "p", "line 3, column 'p': .* not 'soon'"),
        ("k,p\na,1\na,1_0\n", "p", "line 3, column 'p': .* not '1_0'"),
        ("k,p\na,1\na,\n", "p", "line 3, column 'p': the prediction is missing"),
        ("k,p\na,1\na,2\na\n", "p", "line 4, column 'p': the prediction is missing"),
        ("b,nan\na,1\na,2\n", 2, "line 1, column '2': .* not 'nan'"),
        ("b,\na,1\na,2\n", 2, "line 1, column '2': the prediction is missing"),
        ('{"k":1,"p":1}\n{"k":1,"p":null}\n', "p", "line 2, column 'p': .* missing or null"),
        ('{"k":1,"p":1}\n{"k":1,"p":true}\n', "p", "line 2, column 'p': .* not True"),
        (npy(np.array([[1, 2], [1, math.nan]])), 2, "row 2, column '2': .* not nan"),
        (lambda: parquet(k=[1, 1], p=[1, None]), "p", "row 2, column 'p': .* missing or null"),
        ("k;p\na;1\na;1,234\n", "p", "line 3, .* marks decimals or thousands"),
        ("k;p\na;1,5\na;1.234\n", "p", "line 3, .* marks decimals or thousands"),
        ("k,p\na,1\na,2\na,12,5\n", "p", "line 4: 3 columns"),
        ("k,p,\na,1,\na,2,\na,12,5,\n", "p", "line 4: 4 columns"),
        ("a 12,5\nb 3,25\na 7\nb 1,5\n", 2, "line 1: .* marks decimals; .*--format spaces"),
        ("a|12,5\nb|3,25\na|7,5\n", 2, "line 1: .* marks decimals; add a header"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_prediction_is_refused_with_its_place(saved, content, column, words):
    with pytest.raises(BadInput, match=words):
        read_trace(saved(content), column=1, prediction_column=column)


def test_never_in_the_first_row_is_not_taken_for_a_header(saved):
    trace = read_trace(saved("a,never\nb,3\nb,4\n"), prediction_column=2)
    assert list(trace.predictions) == [math.inf, 3, 4]


def test_levels_and_predictions_need_a_column_each(saved):
    path = saved("level,page,next\n1,a,3\n0,a,never\n")
    trace = read_trace(path, level_column="level", prediction_column="next")
    assert (list(trace.levels), list(trace.predictions)) == ([1, 0], [3, math.inf])
    with pytest.raises(BadInput, match="--level-column 1 and --prediction-column level name"):
        read_trace(path, column=2, level_column=1, prediction_column="level")


def test_the_column_takes_the_predictors_seat_unless_another_is_named(saved):
    path = saved(table())
    options = {"trace": path, "prediction_column": "next", "seed": 1, **MATCH}
    result = play(**options)
    assert [row["prediction"] for row in result.round_rows()] == PREDICTIONS
    assert list(result.agents.items())[1] == ("predictor", "column")
    assert play(predictor="recency", **options).round_rows()[0]["prediction"] == -1
    for source in (
        {"trace": read_trace(path, prediction_column=2)},
        {"adversary": f"trace,file={path},prediction_column=2"},
    ):
        assert play(**source, **MATCH).predictions == result.predictions
    _, *command = shlex.split(build_config(**options).command("play", "--json"))
    assert json.loads(call_cli(*command).stdout)["predictions"] == result.to_dict()["predictions"]


def test_the_predictor_is_refused_without_a_trace_of_predictions():
    for source in ({"adversary": "cycle"}, {"trace": KEYS}):
        with pytest.raises(BadInput, match="--prediction-column"):
            play(predictor="column", **source, **MATCH)
    with pytest.raises(BadInput, match="no code to check"):
        check_agent("column")


def test_a_learner_hears_the_traces_predictions(saved):
    pytest.importorskip("pettingzoo")
    adversary = {"agent": "trace", "file": str(saved(table())), "prediction_column": "next"}
    env = pettingzoo_env(game="wks", weights="1,1", adversary=adversary)
    env.reset(seed=1)
    env.step(0)
    assert env.observe("wks")["prediction"].tolist() == [5.5]


def test_the_audit_plays_copies_whose_predictions_change_where_their_requests_do(saved):
    path = saved(table())
    trace, changed = read_trace(path, prediction_column=2), list(map(Request, [0, 1, 2, 2]))
    assert predictions_for(changed, trace) == [math.inf, 5.5, math.inf, 6]
    report = audit_match(trace=path, prediction_column=2, secret="length", seed=1, **MATCH)
    assert [(each.seat, each.harness, each.agent) for each in report.findings] == [
        ("wks", "pass", "pass")
    ]
    with pytest.raises(BadInput, match="give its file"):
        audit_match(trace=trace, **MATCH)
