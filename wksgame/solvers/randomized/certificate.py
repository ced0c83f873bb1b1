"""Writes the proofs of both bounds as JSON Lines: a header, then each side's nodes."""

from collections.abc import Iterator, Sequence

from ...model.rules import Rules
from ..games.certificate import Fields, lines_of
from .proofs import UNIT, BracketProof, ProvenAdversary, ProvenAgent
from .request_graph import RequestGame


def certificate_lines(rules: Rules, proof: BracketProof) -> Iterator[str]:
    """The lines of the certificate. `checker.py` reads them, and explains what they prove."""
    bounds = {"lower": str(proof.adversary.ratio), "upper": str(proof.agent.ratio), "unit": UNIT}
    return lines_of(2, proof.game.name, rules, bounds, _nodes(proof))


def _nodes(proof: BracketProof) -> Iterator[Fields]:
    game, adversary, agent = proof.game, proof.adversary, proof.agent
    for node in range(agent.graph.size):
        fields = _node_fields(game, agent, node, "plan", agent.plans)
        more = {"masses": agent.masses[node], "potential": str(agent.potentials[node])}
        yield {"side": "agent"} | fields | more
    for node in range(adversary.graph.size):
        fields = _node_fields(game, adversary, node, "odds", adversary.odds)
        yield {"side": "adversary"} | fields | {"potentials": adversary.potentials[node]}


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
        "states": game.states.rows[side.states[node]].tolist(),
        "edges": edges,
    }
