"""Figures and verdicts in words, the same in the terminal and on the pages."""

from typing import TYPE_CHECKING, Protocol

from ..model.exact import decimal_text, fraction_text
from ..text import counted, listed

if TYPE_CHECKING:
    from ..model.intervals import Estimate
    from ..solvers.offline import Optimum
    from ..tournament.leaderboards import Leaderboard
    from ..tournament.standings import Standings

ADAPTIVE_NOTE = "Adaptive: it hears the answers, so the randomized guarantees don't cover it."
ATTACK_NOTE = (
    "Worst found is the long-run ratio on the loop shown, and has no part in the rank. Unless it "
    "is exact it comes from a search, and the true worst case may be worse."
)
_BEFORE_RIVALS = {
    "tie": "tied with",
    "within the margin": "within the margin of",
    "too close to call": "too close to call against",
    "too short to tell": "too short to tell against",
}


class Range(Protocol):
    @property
    def lower(self) -> float: ...
    @property
    def upper(self) -> float: ...


def score_text(game: str) -> str:
    return {"spc": "pattern cost / optimum", "rsp": "cost / pattern cost"}.get(
        game, "cost / optimum"
    )


def optimum_text(optimum: "Optimum") -> str:
    if optimum.lower == optimum.upper:
        return decimal_text(optimum.lower)
    return f"{decimal_text(optimum.lower)} to {decimal_text(optimum.upper)} (certified bounds)"


def figure(value: float, places: int = 2) -> str:
    return f"{value:.{places}f}" if abs(value) < 1e6 else f"{value:.3g}"


def range_text(value: Range, places: int = 3) -> str:
    ends = [value.lower] if value.lower == value.upper else [value.lower, value.upper]
    return " to ".join(figure(end, places) for end in ends)


def interval_text(estimate: "Estimate | None") -> str:
    if estimate is None or estimate.interval is None:
        return ""
    return f"[{', '.join(map(figure, estimate.interval))}]"


def estimate_text(estimate: "Estimate | None") -> str:
    return f"{range_text(estimate, 2)} {interval_text(estimate)}".strip() if estimate else "-"


def seconds_text(seconds: float | None) -> str:
    if seconds is None:
        return "-"
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{seconds * scale:.1f} {unit}"


def certainty(table: "Leaderboard") -> str:
    """How sure the leader's lead is."""
    if table.leader is None:
        return "no contestant has a score against every adversary"
    if sum(bool(contestant.rank) for contestant in table.contestants) == 1:
        return "unopposed"
    by_verdict: dict[str, list[str]] = {}
    for comparison in table.open_comparisons:
        by_verdict.setdefault(comparison.verdict, []).append(comparison.second)
    parts = [
        f"{_BEFORE_RIVALS.get(verdict, 'not shown to beat')} {listed(rivals, 3, '; ')}"
        for verdict, rivals in by_verdict.items()
    ]
    return ", ".join(parts) or "clear of every ranked rival"


def shortness(table: "Leaderboard") -> str:
    return (
        "These matches are too short for their weights, so scores hang on rare moves of the "
        f"heaviest server. Play at least {decimal_text(table.rounds_needed or 0)} rounds."
    )


def verdict(table: "Leaderboard") -> str:
    if table.leader is None:
        return certainty(table)
    return f"{table.leader.name} {'leads' if table.rivals else 'wins'}, {certainty(table)}"


def attacked_board(table: "Leaderboard") -> str:
    """Where the table's attacks took place, and the value of the game there if it is known."""
    attack = next(iter(table.attacks.values()))
    board = f"on {counted(attack.points, 'point')}"
    if attack.value is None:
        return board
    return f"{board}, where the best deterministic agent has {fraction_text(attack.value)}"


def basis(standings: "Standings") -> str:
    done, planned = standings.complete_repeats, standings.repeats
    if standings.all_skipped:
        return "Every pairing was skipped."
    if standings.stopped_early:
        return f"Settled after {done:,} of {planned:,} repeats; lower scores are better."
    if done == planned:
        return f"Ranked on {counted(done, 'repeat')}; lower scores are better."
    return f"Ranked on the {done:,} complete repeats of {planned:,}; lower scores are better."


def completeness(standings: "Standings") -> str:
    """The basis, and for the organiser, what is left to do."""
    is_over = standings.all_skipped or standings.stopped_early
    if not is_over and standings.complete_repeats < standings.repeats:
        return f"{basis(standings)} Run the same command to play more."
    if to_do := standings.attacks_to_do:
        attacks = counted(to_do, "attack")
        return f"{basis(standings)} Run the same command for the {attacks} still to do."
    return basis(standings)
