"""Ending a tournament as soon as more repeats would decide nothing.

The standings are checked after fixed numbers of repeats, in order, and each time on just those
repeats. So the stopping point depends neither on `--jobs` nor on how the run was interrupted.
"""

from .standings.standings import standings_of
from .store.results import Store

_FIRST_CHECK = 2  # The fewest repeats that give a confidence interval.


class EarlyStopping:
    """Checks whether the standings are settled. With no `margin`, it never stops a tournament."""

    def __init__(self, store: Store, margin: float | None) -> None:
        self._store, self._enabled = store, margin is not None
        self._next_check = _FIRST_CHECK
        self.has_stopped = False

    def start_over(self) -> None:
        """Check from the first repeats again, because a skipped pairing changes the standings."""
        if not self.has_stopped:
            self._next_check = _FIRST_CHECK

    def check(self) -> None:
        while self._enabled and not self.has_stopped and self._store.has_played(self._next_check):
            repeats = self._next_check
            if all(table.is_settled for table in standings_of(self._store, repeats).tables):
                self.has_stopped = True
                self._store.set_setting("stopped after", repeats)
                self._store.commit()
            self._next_check += 1 + repeats // 20  # Checks get slower, so space them 5% apart.
