import json
import sqlite3
from contextlib import closing

from tests.support import LONG_SEED
from wksgame.tournament.store.results import reading

AGENT_SOURCE = """
from sibling import SERVER

class Mine:
    def __init__(self, rules, rng): pass
    def serve(self, point): return {SERVER: point}
"""
SCENARIO = f"""
seed = "{LONG_SEED}"
rounds = 150
repeats = 3
weights = [[1, 2.5]]
adversaries = ["lower-bound", "uncovered", {{ agent = "trace", file = "trace.txt" }}]
spc = ["budget"]
rsp = ["uniform"]
wks = ["harmonic", "mine.py"]
isolation = "task"
"""


def write_scenario(folder, text=SCENARIO):
    (folder / "mine.py").write_text(AGENT_SOURCE)
    (folder / "sibling.py").write_text("SERVER = 0\n")
    (folder / "s.toml").write_text(text)
    return folder / "s.toml"


def rows(folder, timed=False):
    """The stored results, without their timings unless `timed`, so that runs can be compared."""
    with reading(folder) as store:
        found = [json.loads(line) for _, line in store.rows()]
    return found if timed else [row | {"time": None} for row in found]


def stored_matches(folder):
    try:
        with closing(sqlite3.connect(f"file:{folder}/results.sqlite?mode=ro", uri=True)) as db:
            return db.execute("SELECT count(*) FROM matches").fetchone()[0]
    except sqlite3.Error:
        return 0


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
        (folder / name).chmod(0o755 if text.startswith("#!") else 0o644)
