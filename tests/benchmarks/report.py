"""A large report in Chromium: `python -m tests.benchmarks.report [CONTESTANTS ...]`.

Every contestant has seeded scores and a worst case. Times are medians, by the wall clock. The run
fails if a report on up to 300 contestants takes more than two seconds to open.
"""

import shutil
import statistics
import sys
import tempfile
import time
from pathlib import Path

import attrs
import numpy as np
from playwright.sync_api import sync_playwright

from tests.benchmarks.standings import fill_store
from wksgame import attack
from wksgame.model.exact import to_json
from wksgame.report.tournament import write_report
from wksgame.text import text_table
from wksgame.tournament.store.database import open_for_writing

RUNS, MOST_SECONDS = 5, 2
DRAWN = "new Promise(done => requestAnimationFrame(() => setTimeout(done)))"
UNFOLD = "document.querySelectorAll('details').forEach(each => each.open = true)"


def add_attacks(folder, contestants):
    found, rng = attack(wks="lru", weights="1,2", effort=1), np.random.default_rng(1)
    with open_for_writing(folder) as db:
        for place, worst in enumerate(rng.uniform(3, 20, contestants).tolist()):
            result = attrs.evolve(
                found, method="search", exact=None, found=worst, upper=worst * 1.2
            )
            row = f"{place:08x}" * 4, place, f"entry{place}", to_json(result.to_stored_dict())
            db.execute(
                "INSERT INTO attacks (key, place, game, weights, contestant, result) "
                "VALUES (?, ?, 'wks', '1,2', ?, ?)",
                row,
            )
        db.commit()


def seconds_to_open_and_unfold(browser, report):
    page = browser.new_page(viewport={"width": 1200, "height": 800})
    started = time.perf_counter()
    page.goto(report.as_uri())
    page.evaluate(DRAWN)
    opened = time.perf_counter()
    page.evaluate(UNFOLD)
    page.evaluate(DRAWN)
    unfolded = time.perf_counter()
    page.close()
    return opened - started, unfolded - opened


def main():
    rows = [["contestants", "MB", "write", "open", "unfold everything", "open, beside the first"]]
    opening_times = {}
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for contestants in map(int, sys.argv[1:] or (5, 300)):
            with tempfile.TemporaryDirectory() as folder:
                fill_store(Path(folder), contestants)
                add_attacks(Path(folder), contestants)
                started = time.perf_counter()
                write_report(folder)
                written, report = time.perf_counter() - started, Path(folder, "report.html")
                runs = [seconds_to_open_and_unfold(browser, report) for _ in range(RUNS)]
                opened, unfolded = map(statistics.median, zip(*runs, strict=True))
                opening_times[contestants] = opened
                ratio = opened / next(iter(opening_times.values()))
                figures = report.stat().st_size / 1e6, written, opened, unfolded, ratio
            rows.append([f"{contestants:,}", *(f"{each:.2f}" for each in figures)])
    print(text_table(rows, right=range(len(rows[0]))))
    if any(count <= 300 and seconds > MOST_SECONDS for count, seconds in opening_times.items()):
        sys.exit(f"MISSED: a report may take {MOST_SECONDS} seconds to open")


if __name__ == "__main__":
    main()
