"""Writes the proofs of both bounds as JSON Lines: a header, then each side's nodes."""

import json
from collections.abc import Iterator, Sequence

from ...model.rules import Rules
from ..games.certificate import header_fields
from .proofs import UNIT, BracketProof, ProvenAdversary, ProvenAgent
from .request_graph import RequestGame

VERSION = 2


def certificate_lines(rules: Rules, proof: BracketProof) -> Iterator[str]:
    """The lines of the certificate. `checker.py` reads them, and explains what they prove."""
    game, adversary, agent = proof.game, proof.adversary, proof.agent
    bounds = {"lower": str(adversary.ratio), "upper": str(agent.ratio), "unit": UNIT}
    yield json.dumps(header_fields(VERSION, game.name, rules) | bounds) + "\n"
    for node in range(agent.graph.size):
        fields = _node_fields(game, agent, node, "plan", agent.plans)
        more = {"masses": agent.masses[node], "potential": str(agent.potentials[node])}
        yield _line({"side": "agent"} | fields | more)
    for node in range(adversary.graph.size):
        fields = _node_fields(game, adversary, node, "odds", adversary.odds)
        yield _line({"side": "adversary"} | fields | {"potentials": adversary.potentials[node]})


def _node_fields(
    game: RequestGame,
    side: ProvenAgent | ProvenAdversary,
    node: int,
    name: str,
    by_edge: Sequence[object],
) -> dict[str, object]:
    graph = side.graph
    edges = [
        {
            "point": int(game.point[step := graph.step[edge]]),
            "level": int(game.level[step]),
            "to": int(graph.target[edge]),
            "names": game.new_names[step].tolist(),
            name: by_edge[edge],
        }
        for edge in graph.edges_of(node)
    ]
    return {
        "table": game.tables[graph.position[node]].astype(int).tolist(),
        "states": list(map(game.states.as_list, side.states[node])),
        "edges": edges,
    }


def _line(fields: dict[str, object]) -> str:
    return json.dumps(fields, separators=(",", ":")) + "\n"
