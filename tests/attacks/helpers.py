from fractions import Fraction

from tests.support import AGENTS, LONG_SEED, Plain
from wksgame import attack, play


def attacked(name, **options):
    return attack(wks=f"{AGENTS / 'attacked.py'}:{name}", **MODEST | options)


MODEST = {"weights": [1, 3], "effort": 1, "seed": LONG_SEED, "isolation": "task"}


def played(found, laps):
    """Cost and benchmark of the witness in a real match."""
    requests = found.prefix + found.loop * laps
    adversary = type("Script", (Plain,), {"requests": lambda self: requests})
    options = {"weights": found.weights, "points": found.points, "rounds": len(requests)}
    result = play(adversary=adversary, seed=1, opt=found.game != "rsp", **options, **found.agents)
    cost = result.pattern_cost if found.game == "spc" else result.cost
    return cost, result.pattern_cost if found.game == "rsp" else result.optimum.upper


def long_run(found, laps=60):
    (cost, paid), (more_cost, more_paid) = played(found, laps), played(found, 2 * laps)
    if more_paid == paid:
        return "unbounded" if more_cost > cost else 0
    return Fraction(more_cost - cost) / (more_paid - paid)
