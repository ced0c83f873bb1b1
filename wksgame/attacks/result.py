"""What an attack found, as Python fields, as JSON and as text."""

import textwrap
from fractions import Fraction
from typing import Literal

import attrs

from ..game.messages import Fault, GameName, Role
from ..model.exact import Exact, fraction_text, to_json
from ..model.rules import weights_text
from ..text import html_table, pluralize, printable, text_table, wrapped
from .witness import Item, compact_text


@attrs.frozen(kw_only=True, repr=False)
class Attack:
    """The worst case that was found for an agent on a board.

    `found` is the long-run ratio on `prefix` followed by `loop` again and again; it is None if that
    is `unbounded`, or if there is a `fault`, whose whole input is then the prefix. With the
    `method` exact no input does worse. `value` is the best that any deterministic agent can do, if
    known.
    """

    game: GameName
    agents: dict[Role, str]
    weights: list[Exact]
    points: int
    method: Literal["exact", "search"]
    exact: Fraction | None = None
    found: float | None = None
    interval: tuple[float, float] | None = None
    unbounded: bool = False
    prefix: list[Item]
    loop: list[Item]
    value: Fraction | None = None
    states: int | None = None
    fault: Fault | None = None
    seed: str
    command: str
    notes: list[str]

    def to_dict(self) -> dict[str, object]:
        """The fields of the JSON, in which `exact` and `value` are text."""
        fractions = {"exact": self.exact, "value": self.value}
        as_text = {name: None if f is None else str(f) for name, f in fractions.items()}
        parts = {"prefix": self.prefix, "loop": self.loop}
        lists = {
            name: [item if isinstance(item, int) else list(item) for item in items]
            for name, items in parts.items()
        }
        return attrs.asdict(self) | as_text | lists

    def to_json(self) -> str:
        """The line that `wksgame attack --json` prints."""
        return to_json(self.to_dict())

    @property
    def headline(self) -> str:
        """The finding in a few words, for a cell of a table."""
        if self.fault:
            return "forfeits"
        if self.found is None:
            return "unbounded"
        figure = f"{self.found:.2f}" if self.found < 1e6 else f"{self.found:.3g}"
        if self.interval and self.interval[0] < self.interval[1]:  # Runs that agree prove nothing.
            return f"{figure} [{self.interval[0]:.2f}, {self.interval[1]:.2f}]"
        return f"{figure} exact" if self.method == "exact" else figure

    @property
    def witness_text(self) -> str:
        """The prefix and the loop, on one line."""
        prefix, loop = compact_text(self.prefix), compact_text(self.loop)
        if not loop:
            return prefix or "no request"
        return f"{prefix}, then for ever {loop}" if prefix else f"for ever {loop}"

    def __repr__(self) -> str:
        return printable(f"<Attack in the {self._heading()}: {self.headline}>")

    def __str__(self) -> str:
        lines = [wrapped(self._heading(), "  "), "", text_table(self._rows()), ""]
        if self.fault:
            lines.append(f"{self.fault.kind}: {self.fault.message}")
        return "\n".join([*lines, *map(wrapped, self.notes), f"To play it:\n  {self.command}"])

    def _repr_html_(self) -> str:
        rows = [[name, textwrap.shorten(text, 200)] for name, text in self._rows()]
        return html_table(self._heading(), rows + [["", note] for note in self.notes])

    def _heading(self) -> str:
        seats = ", ".join(f"{role} {name}" for role, name in self.agents.items())
        board = f"weights {weights_text(self.weights)}, {pluralize(self.points, 'point')}"
        return f"{self.game} game: {seats}; {board}"

    def _rows(self) -> list[list[str]]:
        rows = [self._finding()]
        if self.value is not None:
            best = "the best that a deterministic agent can do"
            rows.append(["game's value", f"{fraction_text(self.value)}, {best}"])
        parts = {"input" if self.fault else "prefix": self.prefix, "loop": self.loop}
        rows += [[name, compact_text(items)] for name, items in parts.items() if items]
        return [*rows, ["seed", self.seed]]

    def _finding(self) -> list[str]:
        if self.fault:
            return ["forfeit", f"{self.fault.seat} forfeits in round {self.fault.round}"]
        name = "worst case" if self.method == "exact" else "worst found"
        if self.unbounded:
            return [name, "unbounded: each lap costs it something, and the benchmark nothing"]
        if self.exact is not None:
            return [name, f"{fraction_text(self.exact)} (exact; {self.states:,} states)"]
        return [name, f"{self.headline} ({'95% interval; ' * ('[' in self.headline)}by search)"]
