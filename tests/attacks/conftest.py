import pytest

from wksgame.attacks import attacking
from wksgame.attacks.exact import validation


@pytest.fixture(autouse=True)
def _shorter_checks(monkeypatch):
    monkeypatch.setattr(validation, "_ROUNDS", 2_000)
    monkeypatch.setattr(validation, "_ROUNDS_WITH_A_SUMMARY", 10_000)
    monkeypatch.setattr(attacking, "_VALUE_SHARE", 0.02)


@pytest.fixture
def black_box(monkeypatch):
    """Agents' states are not listed, as if they were programs in another language."""
    monkeypatch.setattr(attacking, "PLAN", attacking.PLAN.without("listing"))
