import random

import pytest

from wksgame import optimum
from wksgame.solvers.offline import loops


@pytest.mark.parametrize("weights", [[1, 1], [2, 7], [1, 60], [1, 2, 5]], ids=str)
def test_a_lap_costs_what_the_optimum_grows_by(weights):
    rng = random.Random(str(weights))
    for _ in range(12):
        loop = [rng.randrange(len(weights) + 1) * 5 for _ in range(rng.randint(2, 7))]
        short, long = (optimum(loop * laps, weights).upper for laps in (84, 168))
        assert 84 * loops.lap_optimum(loop, weights, 0)[0] == long - short


def test_a_heavy_server_is_worth_placing_in_the_long_run_however_heavy():
    assert loops.lap_optimum([0, 1, 2, 1], [1, 10**30], 0)[0] == 2


def test_the_work_counts_every_cell_of_every_lap():
    # These costs never repeat, so there is a lap for each of the 5 placements that cover a point.
    _, work = loops.lap_optimum([0, 1, 0, 1, 2], [1, 10**30], 0)
    requests, placements = 5 * 5, 3**2
    assert work == requests * placements + 5 * 5 * loops._CELLS_PER_PYTHON_STEP


def test_past_the_table_limit_the_lap_cost_comes_from_a_real_schedule():
    cost, _ = loops.lap_optimum(range(9), [1] * 8, 9_000)
    assert 9 / 8 <= cost < 9 / 8 * 1.01
    three_laps = optimum([*range(9)] * 3, [1] * 8).upper
    assert 3 * loops.lap_optimum(range(9), [1] * 8, 20)[0] == three_laps
