import itertools
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import vectors
from wksgame.errors import BadInput, InfeasiblePattern, LimitExceeded
from wksgame.model import labels as labels_module
from wksgame.model.labels import FeasibleLabels


def listed(candidates, points):
    return list(range(points)) if candidates is None else sorted(candidates)


def brute_force_step(placements, point, level, points):
    """Every placement of the servers that some feasible labelling ends in."""
    kept = {placement[level:] for placement in placements}
    fresh = list(itertools.product(range(points), repeat=level))
    return {light + heavy for heavy in kept for light in fresh if point in light + heavy}


@pytest.mark.parametrize("case", vectors("labels"))
def test_vectors(case):
    labels, points = FeasibleLabels(case["k"]), case["points"]
    for step in case["steps"]:
        labels.push(step["point"], step["level"])
        assert [p for p in range(points) if labels.allows(p, 0)] == step["may_stay"]
        for level, heavier, expected in step["candidates"]:
            assert listed(labels.candidates(level, heavier), points) == expected


def test_figure_1_of_the_paper():
    labels = FeasibleLabels(k=5)
    requests = [6, 1, 2, 1, 4, 7, 1, 8, 5, 8, 2, 3, 5, 9]
    for step in zip(requests, [5, 0, 0, 0, 1, 0, 0, 2, 0, 0, 1, 0, 0, 0], strict=True):
        labels.push(*step)
    assert labels.candidates(3, (2, 1)) == {3, 5, 9}


@given(
    st.integers(1, 4),
    st.integers(1, 5),
    st.lists(st.tuples(st.integers(0, 4), st.sampled_from([0, 0, 0, 0, 1, 1, 2, 3])), max_size=25),
)
def test_agrees_with_brute_force(k, points, steps):
    labels, placements = FeasibleLabels(k), {(0,) * k}
    for index, (point, level) in enumerate(steps):
        point, level = point % points, min(level, k) if index else k
        after = brute_force_step(placements, point, level, points)
        assert labels.allows(point, level) == bool(after)
        if after:
            labels.push(point, level)
            placements = after
        else:
            with pytest.raises(InfeasiblePattern):
                labels.push(point, level)
        for at in range(1, k + 1):
            for heavier in itertools.product(range(points), repeat=k - at):
                expected = sorted({p[at - 1] for p in placements if p[at:] == heavier})
                assert listed(labels.candidates(at, heavier), points) == expected


def test_a_full_memo_changes_no_answer(monkeypatch):
    def answers():
        rng, labels, seen = random.Random(1), FeasibleLabels(4), []
        labels.push(0, 4)
        for _ in range(2000):
            point, level = rng.randrange(7), rng.choice([0, 0, 0, 0, 0, 1, 2, 3, 4])
            labels.push(point, level if labels.allows(point, level) else 1)
            seen.append(labels.candidates(3, (point,)))
        return seen

    expected = answers()
    monkeypatch.setattr(labels_module, "_MEMO_LIMIT", 30)
    assert answers() == expected


@pytest.mark.parametrize("level", [0, 1, 3, -1, True, 2.0, None])
def test_the_first_level_is_k(level):
    labels = FeasibleLabels(2)
    assert not labels.allows(0, level)
    with pytest.raises(InfeasiblePattern):
        labels.push(0, level)


def test_candidates_needs_a_label_for_each_heavier_level():
    with pytest.raises(BadInput, match="one label for each level"):
        FeasibleLabels(3).candidates(1, (4,))


def test_too_many_help_sets_raise_limit_exceeded():
    labels = FeasibleLabels(30)
    labels.push(0, 30)
    with pytest.raises(LimitExceeded, match="4,000 help sets"):  # noqa: PT012
        for point in range(30):
            labels.push(point, 0)
