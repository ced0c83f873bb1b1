import pytest

from wksgame import bounds


def test_set_system_sizes():
    assert [bounds.set_system_points(level) for level in range(6)] == [1, 2, 4, 9, 30, 256]


def test_theorem_3():
    assert [round(bounds.ratio_limit(k), 3) for k in (2, 3, 4)] == [1.5, 2.083, 2.829]
    assert round(bounds.finite_beta_bound(2, 100), 2) == 1.42
    assert bounds.finite_beta_bound(3, 10) < 1
    assert bounds.finite_beta_bound(3, 10**9) == pytest.approx(bounds.ratio_limit(3))


def test_theorem_2():
    top = 1 + 137 / 60  # H(5) + 1; level 1 has at most four labels, and H(4) is 25/12.
    assert bounds.movement_bounds(2, 5) == pytest.approx([(25 / 12 + 1) * (top + 1), top])


@pytest.mark.parametrize(
    ("k", "points", "lighter_levels"),
    # The appendix's c_l = beta^(l-1) + beta * sets * c_(l-1) at beta = 10, with 2, 2, 3, 6 sets.
    [(2, 3, 1), (3, 5, 30), (4, 10, 1000), (5, 31, 61_000)],
)
def test_the_finite_bound_by_hand(k, points, lighter_levels):
    harmonic = sum(1 / term for term in range(1, points))
    agent, pattern = 9 ** (k - 1) / points, 10 ** (k - 1) / points / harmonic + lighter_levels
    assert bounds.finite_beta_bound(k, 10) == pytest.approx(agent / pattern)
