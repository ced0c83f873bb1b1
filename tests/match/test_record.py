import gzip
import hashlib
import json

import pytest

from tests.match.test_match import GAMES, answering
from tests.support import DATA, call_cli
from wksgame import BadInput, play, replay
from wksgame.match.record import DamagedRecord

SAMPLE = DATA / "formats" / "record-1.jsonl"


@pytest.mark.parametrize("game", GAMES)
def test_a_record_replays_to_the_same_result(game, tmp_path):
    options = {"adversary": "planted", "weights": ["0.1", 10**30], "rounds": 2500, **GAMES[game]}
    assert play(record=tmp_path / "r", **options) == replay(tmp_path / "r")


@pytest.mark.parametrize("answers", [[{0: 0}, {}], [None]])
def test_a_forfeit_replays(answers, tmp_path):
    result = play(adversary="cycle", wks=answering(*answers), weights=[1], record=tmp_path / "r")
    assert result.fault
    assert replay(tmp_path / "r") == result


def test_version_1_still_opens_however_it_was_saved(tmp_path):
    text = SAMPLE.read_text()
    for data in (
        text.encode(),
        text.replace("\n", "\r\n").encode("utf-16"),
        gzip.compress(text.encode()),
    ):
        (tmp_path / "r").write_bytes(data)
        assert (replay(tmp_path / "r").rounds, replay(tmp_path / "r").agents["spc"]) == (
            12,
            "budget",
        )


def test_a_change_to_any_digit_is_noticed(tmp_path):
    text = SAMPLE.read_text()
    digits = [at for at, char in enumerate(text) if char.isdigit()][1:]  # The first is the version.
    for at in digits:
        (tmp_path / "r").write_text(f"{text[:at]}{(int(text[at]) + 1) % 10}{text[at + 1 :]}")
        with pytest.raises(DamagedRecord, match="altered"):
            replay(tmp_path / "r")


def test_a_record_cut_off_anywhere_is_reported_as_cut_off(tmp_path):
    text = SAMPLE.read_text().strip()
    for length in range(40, len(text), 13):
        (tmp_path / "r").write_text(text[:length])
        with pytest.raises(DamagedRecord, match="cut off"):
            replay(tmp_path / "r")
    assert call_cli("replay", tmp_path / "r").returncode == 1


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "not a wksgame"),
        ("1\n2\n", "not a wksgame"),
        (SAMPLE.read_text().replace("1", "3", 1), "upgrade"),
    ],
    ids=["empty", "other", "newer"],
)
def test_other_files_are_refused(text, words, tmp_path):
    (tmp_path / "r").write_text(text)
    with pytest.raises(BadInput, match=words):
        replay(tmp_path / "r")


def test_a_refused_match_overwrites_nothing(tmp_path):
    (path := tmp_path / "precious").write_text("1\n2\n")
    with pytest.raises(BadInput, match="reveals levels"):
        play(adversary="zipf", rsp="uniform", weights=[1], record=path)
    with pytest.raises(BadInput, match="overwrite"):
        play(trace=path, wks="lru", weights=[1], record=path)
    assert path.read_text() == "1\n2\n"


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"cost": 12', '"cost": 11', "give cost 12, not 11"),
        ('"moves": [2, 1]', '"moves": [1, 1]', "give moves"),
        ('"rounds": 3', '"rounds": 4', "give rounds"),
        ('"digest": "', '"digest": "0', "give digest"),
        ('{"point":2,"moves":[[0,2]]}', '{"point":2,"moves":[[1,2]]}', "give moves"),
        ('{"point":0,"moves":[[0,0]]}', '{"point":2,"moves":[[0,2]]}', "give moves"),
        ('{"point":1,"moves":[[1,1]]}', '{"point":0,"moves":[[1,1]]}', "give digest"),
        ('"moves":[[1,1]]', '"moves":[]', "round 2 is illegal"),
    ],
)
def test_a_forgery_with_a_fresh_checksum_is_noticed(old, new, words, tmp_path):
    play(trace=[0, 1, 2], wks="lru", weights=[1, 10], record=(path := tmp_path / "r"))
    body = "".join(path.read_text().splitlines(keepends=True)[:-1]).replace(old, new)
    path.write_text(body + json.dumps({"sha256": hashlib.sha256(body.encode()).hexdigest()}))
    with pytest.raises(DamagedRecord, match=words):
        replay(path)
