"""Ending a tournament as soon as more repeats would decide nothing.

It looks at the standings after fixed numbers of repeats, in order, and each time at just those
repeats. So where it stops depends neither on the jobs nor on how the run was broken up.
"""

from .standings.standings import standings_of
from .store.results import Store

_FIRST_LOOK = 2


class EarlyStopping:
    """With no margin, it never stops."""

    def __init__(self, store: Store, margin: float | None) -> None:
        self._store, self._is_on = store, margin is not None
        self._next_look = _FIRST_LOOK
        self.has_stopped = False

    def start_over(self) -> None:
        """For when a pairing has left the standings."""
        if not self.has_stopped:
            self._next_look = _FIRST_LOOK

    def look(self) -> None:
        while self._is_on and not self.has_stopped and self._store.has_played(self._next_look):
            repeats = self._next_look
            if all(table.is_settled for table in standings_of(self._store, repeats).tables):
                self.has_stopped = True
                self._store.set("stopped after", repeats)
                self._store.commit()
            self._next_look += 1 + repeats // 20  # A look takes time in proportion to the repeats.
