"""The standings of many contestants: `python -m tests.benchmarks.standings [CONTESTANTS ...]`.

The store is filled with seeded scores in place of played matches. The run fails if ranking up to
1,000 contestants and writing the terminal's summary takes more than five seconds of CPU, or if the
pages to hand out take over twice as long for each contestant as they did with fewer contestants.
"""

import io
import sys
import tempfile
import time
from pathlib import Path

import attrs
import numpy as np

from wksgame import play
from wksgame.report.contest.public import write_public
from wksgame.report.tournament import write_report
from wksgame.text import text_table
from wksgame.tournament.jobs import PlayedMatch
from wksgame.tournament.scenario.reading import load_scenario
from wksgame.tournament.scenario.schedule import pairing_groups_of
from wksgame.tournament.standings.export import export_standings
from wksgame.tournament.standings.standings import standings_of
from wksgame.tournament.store.database import open_for_writing
from wksgame.tournament.store.results import Store, reading

ADVERSARIES, REPEATS = ["zipf", "random", "cycle"], 10
MOST_SECONDS = 5


def fill_store(folder, contestants):
    entries = [{"entry": "lru", "name": f"entry{number}"} for number in range(contestants)]
    scenario = load_scenario({"weights": [1, 2], "adversaries": ADVERSARIES, "wks": entries})
    pairings = [pairing for group in pairing_groups_of(scenario, "1") for pairing in group]
    pairings = [attrs.evolve(pairing, key=f"{at:08x}" * 4) for at, pairing in enumerate(pairings)]
    result = play(adversary="zipf", wks="lru", weights="1,2", rounds=1000, seed=1)
    rng = np.random.default_rng(1)
    with open_for_writing(folder) as db:
        store = Store(db)
        store.set_current([], [], {}, {"scenario": "scenario", "repeats": REPEATS, "seed": "1"})
        store.set_setting("titles", [entry["name"] for entry in entries])
        for place, pairing in enumerate(pairings):
            row = pairing.key, place, "wks", pairing.weights, pairing.adversary, pairing.contestant
            db.execute("INSERT INTO pairings VALUES (?, ?, ?, ?, ?, ?, NULL)", row)
            result = attrs.evolve(result, agents=pairing.base_config.labels)
            for repeat, score in enumerate(rng.normal(rng.uniform(2, 4), 0.2, REPEATS), 1):
                scored = attrs.evolve(result, cost=round(score * result.optimum.lower))
                store.add_match(pairing, repeat, PlayedMatch(result=scored, is_randomized=True))
        store.commit()


def ranked(folder):
    with reading(folder) as store:
        return standings_of(store)


WORK = {
    "standings": ranked,
    "with summary": lambda folder: str(ranked(folder)),
    "export": lambda folder: export_standings(folder, "csv", io.StringIO()),
    "report": write_report,
    "hand-out": lambda folder: write_public(folder, Path(folder, "public")),
    "JSON": lambda folder: ranked(folder).to_json(),
}


def cpu_seconds(work, folder):
    started = time.process_time()
    work(folder)
    return time.process_time() - started


def main():
    rows, is_too_slow = [["contestants", *WORK]], False
    handout_each = []
    for contestants in map(int, sys.argv[1:] or (30, 300, 1000)):
        with tempfile.TemporaryDirectory() as folder:
            fill_store(Path(folder), contestants)
            seconds = {name: cpu_seconds(work, folder) for name, work in WORK.items()}
        rows.append([f"{contestants:,}", *(f"{each:.2f}" for each in seconds.values())])
        handout_each.append(seconds["hand-out"] / contestants)
        is_too_slow |= contestants <= 1000 and seconds["with summary"] > MOST_SECONDS
    print(f"Seconds of CPU, for {len(ADVERSARIES)} adversaries and {REPEATS} repeats")
    print(text_table(rows, right=range(len(rows[0]))))
    if is_too_slow:
        sys.exit(f"MISSED: the standings and their summary may take {MOST_SECONDS} seconds")
    if handout_each[-1] > 2 * min(handout_each):
        sys.exit("MISSED: the time for the pages to hand out grows faster than the contestants")


if __name__ == "__main__":
    main()
