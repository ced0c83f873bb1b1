"""The viewer of an attack's witness, which opens on a typical lap of its loop."""

import math
import textwrap
from fractions import Fraction
from itertools import cycle, islice

from ...attacks.replaying import referee_run
from ...attacks.result import Attack
from ...attacks.witness import compact_text, point_of
from ...errors import BadInput
from ...formatting import number_text
from ...match.result import seats_in
from ...model.exact import Exact, decimal_text, quotient
from ...model.rules import Rules
from ...solvers.offline import Optimum, optimum
from ...solvers.offline.loops import MAX_PLACEMENTS
from ...text import pluralize
from ..pages import render_page
from .laps import Laps, laps_of
from .page import MAX_ROUNDS, Viewer, parse_range
from .rounds import RoundCollector

_USUAL_ROUNDS, _FEWEST_LAPS = 2_000, 3  # On a page, which a report may write for many witnesses.
_OPTIMUM_EFFORT = 1.0
_RATIO_TOLERANCE = 0.005
_LONGEST_REQUESTS_TEXT = 160


def witness_viewer(found: Attack, rounds: str | None = None) -> Viewer:
    """The page of an attack's witness. It runs no agent, but draws the run that the attack kept.

    `rounds` is a range such as "500-1500". Raises `BadInput` if `found.run` is None.
    """
    if found.run is None:
        reason = (
            "its agent sees ahead, or doesn't forfeit in the same round each time"
            if found.fault
            else "it comes from an earlier wksgame"
        )
        raise BadInput(
            f"this attack has kept no rounds, perhaps because {reason}; to watch its witness, run: "
            f"{found.command} --html witness.html"
        )
    result, history = referee_run(found, found.run)
    best, laps, opening = None, None, result.rounds + 1
    if found.loop:
        if found.game != "rsp":  # That game's benchmark is the cost of the levels.
            best = optimum(history.points, found.weights, effort=_OPTIMUM_EFFORT, schedule=True)
        laps = laps_of(found, history, (best and best.schedule) or ())
        opening = len(found.prefix) + laps.typical() * len(found.loop) + 1
    elif result.rounds == len(found.prefix):  # No request is left on which the agent forfeited.
        opening = max(result.rounds, 1)

    first, last = _page_range(opening, len(found.loop)) if rounds is None else parse_range(rounds)
    collector, seats = RoundCollector(first, last), seats_in(result)
    observe = collector.begin(Rules(found.weights, found.points), seats)
    observe(history.played)
    collector.end(result)
    if found.fault and result.rounds < len(found.prefix):
        collector.add_unanswered(point_of(found.prefix[result.rounds]))
    # A seat that sees ahead has heard how the loop goes on after the run.
    further = max(len(found.loop), *(seat.lookahead for seat in seats.values()))
    collector.add_later(list(islice(cycle(map(point_of, found.loop)), further)))
    match = collector.data(result, [], best) | {
        "opening": opening if first <= opening <= last else first,
        "laps": laps and _lap_rows(found, laps, first, last),
    }
    if not found.fault:  # The totals of a run of arbitrary length would be taken for the result.
        match["ending"] = ""
    witness = {
        "headline": found.headline,
        "meaning": _meaning(found),
        "prefix": _shortened(compact_text(found.prefix)),
        "loop": _shortened(compact_text(found.loop)),
        "has_repeats": found.witness.has_repeats,
        "lap_rounds": len(found.loop),
        "means": laps and _means(laps),
        "notes": _notes(found, laps, best) if laps else [],
    }
    return Viewer(render_page("viewer.html", match=match, witness=witness), result)


def _page_range(opening: int, lap_rounds: int) -> tuple[int, int]:
    """The page starts at round 1, unless it would then end too soon after the opening round."""
    length = min(max(_USUAL_ROUNDS, 2 * _FEWEST_LAPS * lap_rounds), MAX_ROUNDS)
    if opening + _FEWEST_LAPS * lap_rounds <= length:
        return 1, length
    first = opening if lap_rounds else opening - length + 1  # A forfeit opens on its last round.
    return first, first + length - 1


def _lap_rows(found: Attack, laps: Laps, first: int, last: int) -> dict[str, object]:
    """The JSON for the laps that have a round from `first` to `last`."""
    prefix, size = len(found.prefix), len(found.loop)
    start, end = (max((round - 1 - prefix) // size, 0) for round in (first, last))
    costs = zip(laps.costs[start : end + 1], laps.benchmarks[start:], strict=False)
    rows = [[decimal_text(c), decimal_text(b), _ratio_text(c, b)] for c, b in costs]
    return {"prefix": prefix, "size": size, "firstRow": start, "rows": rows}


def _means(laps: Laps) -> list[str]:
    cost, benchmark = laps.mean_cost, laps.mean_benchmark
    return [_mean_text(cost), _mean_text(benchmark), _ratio_text(cost, benchmark)]


def _notes(found: Attack, laps: Laps, best: Optimum | None) -> list[str]:
    """Sentences that say how far the figures for the laps stand for the long run."""
    notes = []
    steady = f"laps {laps.steady.start + 1:,} to {laps.steady.stop:,} of this run"
    if found.randomized:
        notes.append("The agent makes random choices, so a lap is one sample.")
        if laps.expected_cost is None:
            notes.append(f"Its mean is over {steady}, so that is only an estimate.")
        elif found.sampling_error:
            notes.append(f"The mean is an estimate from longer runs: {found.sampling_error}.")
        else:
            notes.append("The mean is its expected cost, over all of its choices.")
    elif not _shows_the_attacks_figure(found, laps):
        notes.append(
            "This run is too short to show the long run, so its ratio differs from the attack's. "
            f"The agent's mean is over {steady}."
        )
    elif laps.period is None:
        notes.append(f"The agent's laps differ in cost. Its mean is over {steady}.")
    elif laps.period > 1:
        notes.append(
            f"The agent's costs repeat every {pluralize(laps.period, 'lap')}, so the mean counts, "
            "and not one lap."
        )
    if best is None:
        return notes
    points, k = len(set(map(point_of, found.loop))), len(found.weights)
    if points > k and points**k > MAX_PLACEMENTS:
        notes.append("On a board this large, the optimum's mean is an upper bound.")
    if best.lower < best.upper:
        notes.append("The optimum's laps are those of the best schedule found.")
    elif min(laps.benchmarks[lap] for lap in laps.steady) > laps.mean_benchmark:
        notes.append("The optimum needs a longer run than this one to get down to its mean.")
    elif laps.benchmarks[laps.typical()] != laps.mean_benchmark:
        notes.append("The optimum pays more in some laps than in others.")
    return notes


def _shows_the_attacks_figure(found: Attack, laps: Laps) -> bool:
    cost, benchmark = laps.mean_cost, laps.mean_benchmark
    if found.found is None:
        return cost > 0
    ratio = quotient(cost, benchmark) if benchmark else math.inf if cost else 0
    # An attack reports no less than 1, even where its best loop shows less.
    return math.isclose(max(ratio, 1), max(found.found, 1), rel_tol=_RATIO_TOLERANCE)


def _meaning(found: Attack) -> str:
    """What the headline figure claims."""
    benchmark = "the levels" if found.game == "rsp" else "the optimum"
    if found.fault:
        return "A crash, an illegal answer or a timeout loses the match."
    if found.found is None:
        if found.states:
            return f"The agent keeps paying for ever, while a lap costs {benchmark} nothing."
        return f"The agent still paid after a long run, while a lap costs {benchmark} nothing."
    if not found.found:
        return "There are enough servers for all the points, and in the end the agent pays nothing."
    pays = "is expected to pay" if found.randomized else "pays"
    ratio = f"In the long run, the agent {pays} this many times the cost of {benchmark}."
    if found.interval:
        ratio += " The ratio on these requests was measured by sampling."
    if found.upper is None:
        return f"{ratio} Other requests may be worse still."
    others = f"requests on {pluralize(found.points, 'point')}"
    if found.bound and found.bound.kind == "exact":
        return f"{ratio} No other {others} are worse."
    return (
        f"{ratio} These requests reach at least the first figure, and no {others} pass the second."
    )


def _mean_text(mean: Fraction) -> str:
    if mean.denominator == 1:
        return str(mean)
    value = quotient(mean, 1)
    return number_text(value) if value >= 1 else f"{value:.3g}"


def _ratio_text(cost: Exact, benchmark: Exact) -> str:
    return number_text(quotient(cost, benchmark)) if benchmark else "∞" if cost else "\N{EN DASH}"


def _shortened(requests: str) -> str:
    return textwrap.shorten(requests, _LONGEST_REQUESTS_TEXT, placeholder=" …")
