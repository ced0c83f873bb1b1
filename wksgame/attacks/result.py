"""What an attack found, as Python fields, as JSON and as text."""

import math
import textwrap
from fractions import Fraction
from typing import Literal

import attrs

from ..formatting import bound_text
from ..game.declared import longest_lookahead
from ..game.messages import Fault, GameName, Role
from ..game.views import Views
from ..match.result import match_title
from ..model.bound import Bound, BoundKind, Estimate
from ..model.exact import Exact, fraction_text, to_json
from ..model.rules import weights_text
from ..text import html_table, pluralize, printable, text_table, wrapped
from .witness import Item, Witness, compact_text

BOUNDS_TOLERANCE = 1e-4  # A ratio within this share of its upper bound is shown as one figure.
_PRECISE = 0.95  # A sampled ratio is shown as it is if its interval begins above this share of it.
_EVIDENCE: dict[BoundKind, str] = {
    "exact": "the input below reaches the proven upper bound",
    "range": "from the ratio on the input below to a proven upper bound",
    "sampled": "from the ratio on the input below to a proven upper bound",
    "at least": "a lower bound, from the input below; the true worst case may be worse",
    "unbounded": "each lap adds to the agent's cost, and not to what the ratio divides by",
}


@attrs.frozen(kw_only=True, repr=False)
class Attack:
    """What is known of an agent's worst case on a board: it lies from `found` to `upper`.

    `found` is the long-run ratio on the witness, which is `prefix` and then `loop` again and again.
    It is None if that ratio is `unbounded`, or if there is a `fault`, whose whole input is then the
    prefix. If `found` was measured by sampling, `interval` is its 95% sampling error on that one
    input. `upper` is a proven upper bound, or None. With the `method` exact, both are the fraction
    `exact`.

    `randomized` tells whether the agent was seen to make random choices. `value` is the best ratio
    of any deterministic agent, and `randomized_value` bounds that of any randomized one. Each is
    None if it is not known.

    `views` are those that were declared. `uses_future` is set if a predictor was given the truth.

    `run` holds the agents' answers in a short run on the witness, packed for `wksgame.view`. It is
    no part of the JSON.
    """

    game: GameName
    agents: dict[Role, str]
    weights: list[Exact]
    points: int
    method: Literal["exact", "search"]
    exact: Fraction | None = None
    found: float | None = None
    # The default is for stored attacks from before there was such a field.
    upper: float | None = attrs.Factory(
        lambda self: self.found if self.exact is not None else None, takes_self=True
    )
    interval: tuple[float, float] | None = None
    unbounded: bool = False
    prefix: list[Item]
    loop: list[Item]
    randomized: bool = False
    value: Fraction | None = None
    randomized_value: Bound[float] | None = None
    states: int | None = None
    fault: Fault | None = None
    seed: str
    command: str
    notes: list[str]
    views: Views = attrs.Factory(dict)
    uses_future: bool = False
    run: str | None = attrs.field(default=None, eq=False)

    def to_dict(self) -> dict[str, object]:
        """The fields of the JSON, in which `exact` and `value` are text."""
        fractions = {"exact": self.exact, "value": self.value}
        as_text = {name: None if f is None else str(f) for name, f in fractions.items()}
        parts = {"prefix": self.prefix, "loop": self.loop}
        lists = {
            name: [item if isinstance(item, int) else list(item) for item in items]
            for name, items in parts.items()
        }
        return attrs.asdict(self, filter=attrs.filters.exclude("run")) | as_text | lists

    def to_stored_dict(self) -> dict[str, object]:
        """The fields of the JSON and the `run`, as a tournament keeps them."""
        return self.to_dict() | {"run": self.run}

    def to_json(self) -> str:
        """The line that `wksgame attack --json` prints."""
        return to_json(self.to_dict())

    @property
    def witness(self) -> Witness:
        return Witness(self.prefix, self.loop)

    @property
    def sees_ahead(self) -> bool:
        """Whether some seat heard of later requests, so that no game's value applies."""
        return self.uses_future or longest_lookahead(self.views) > 0

    @property
    def is_tight(self) -> bool:
        """Whether no other input could show more: the bounds meet, or there is no finite ratio."""
        if self.found is None:
            return True
        return self.upper is not None and self.upper <= self.found * (1 + BOUNDS_TOLERANCE)

    @property
    def lower(self) -> float | None:
        """The lower bound to show. A rough sample may well be too high, so for that it is the low
        end of the interval."""
        if self.found is not None and self.interval and self.interval[0] < _PRECISE * self.found:
            return max(self.interval[0], min(self.found, 1))
        return self.found

    @property
    def bound(self) -> Bound[float] | None:
        """The worst case as it is shown, or None if the agent forfeits."""
        if self.fault:
            return None
        if self.lower is None:
            return Bound(math.inf, math.inf)
        if self.upper is None:
            return Bound(self.lower, math.inf)
        if self.interval:
            return Estimate(self.lower, self.upper, self.interval)
        return Bound(self.lower, self.lower if self.is_tight else self.upper)

    @property
    def headline(self) -> str:
        """The worst case in a few words, for a cell of a table. Bounds are rounded outwards."""
        if not (bound := self.bound):
            return "forfeits"
        figure = bound_text(bound, outwards=True)
        if bound.kind == "unbounded":
            return figure if self.states else f"seems {figure}"
        return f"{figure} exact" if self.method == "exact" else figure

    @property
    def sampling_error(self) -> str | None:
        """The interval in words, so that nobody takes it for the range of the worst case."""
        if not self.interval or self.interval[0] == self.interval[1]:
            return None
        low, high = self.interval
        ends = f"{low:.2f} to {high:.2f}"
        return f"on this one input the ratio is {self.found:.2f}, with 95% interval {ends}"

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
        if self.witness.has_repeats:
            lines.append('The numbers are requested points, and "x" repeats the bracket before it.')
        return "\n".join([*lines, *map(wrapped, self.notes), f"To play it:\n  {self.command}"])

    def _repr_html_(self) -> str:
        rows = [[name, textwrap.shorten(text, 200)] for name, text in self._rows()]
        return html_table(self._heading(), rows + [["", note] for note in self.notes])

    def _heading(self) -> str:
        title = match_title(self.game, self.agents, self.views, uses_future=self.uses_future)
        board = f"weights {weights_text(self.weights)}, {pluralize(self.points, 'point')}"
        return f"{title}; {board}"

    def _rows(self) -> list[list[str]]:
        rows = [self._finding()]
        if self.sampling_error:
            rows.append(["sampling error", self.sampling_error])
        if self.randomized and not self.sees_ahead:
            rows.append(["best possible", self._best_randomized()])
        elif self.value is not None:
            best = "the best that a deterministic agent can do"
            rows.append(["game's value", f"{fraction_text(self.value)}, {best}"])
        parts = {"input" if self.fault else "prefix": self.prefix, "loop": self.loop}
        rows += [[name, compact_text(items)] for name, items in parts.items() if items]
        return [*rows, ["seed", self.seed]]

    def _best_randomized(self) -> str:
        """The deterministic value is left out, since beating it is no success in itself."""
        if self.randomized_value:
            return f"{bound_text(self.randomized_value, outwards=True)}, for any randomized agent"
        return "not known here for randomized agents; `wksgame solve --randomized` may bound it"

    def _finding(self) -> list[str]:
        if self.fault:
            return ["forfeit", f"{self.fault.seat} forfeits in round {self.fault.round}"]
        if self.exact is not None:
            return ["worst case", f"{fraction_text(self.exact)} (exact; {self.states:,} states)"]
        assert self.bound
        return ["worst case", f"{self.headline} ({_EVIDENCE[self.bound.kind]})"]
