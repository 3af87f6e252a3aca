"""Where a map fails to be planar."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Sequence

import networkx as nx

from engine.decomposition.embedding import Edges

# Edges put through planarity tests while telling the suspects apart.
_EFFORT = 60_000


def units_to_blame(edges: Edges, tick: Callable[[], None] = lambda: None) -> list[int]:
    """Units at one place where borders must cross; empty if the map is planar.

    The cause is usually a unit in several pieces. Adjacency alone cannot tell it from its
    neighbours, so this gives each unit found whose removal undoes the crossing.
    """
    graph = nx.Graph(list(edges))

    def tangled(units: Sequence[int]) -> bool:
        tick()
        return not nx.is_planar(graph.subgraph(units).copy())

    def shortest_tangle(order: list[int]) -> list[int]:
        size = 8
        while size < len(order) and not tangled(order[:size]):
            size *= 2
        return order[: bisect_left(range(size), True, lo=size // 2, key=lambda n: tangled(order[:n]))]

    part = next((part for part in nx.connected_components(graph) if tangled(sorted(part))), None)
    if part is None:
        return []
    region = [min(part)]
    for _ in range(2):  # The first search ends on a culprit, and the second spreads out from it.
        region = shortest_tangle(list(nx.bfs_tree(graph, region[-1])))
    nearest = [region[-1], *region[:-1]][: max(2, _EFFORT // (3 * len(region)))]
    suspects = [unit for unit in nearest if not tangled([other for other in region if other != unit])]
    if len(suspects) * len(edges) <= _EFFORT:
        cures = [unit for unit in suspects if not tangled([other for other in graph if other != unit])]
        suspects = cures or suspects
    return sorted(suspects)


def explain_crossing(
    edges: Edges, describe: Callable[[int], str], tick: Callable[[], None] = lambda: None
) -> str:
    units = units_to_blame(edges, tick)
    names = ", ".join(map(describe, units[:12])) + (f" and {len(units) - 12} more" if len(units) > 12 else "")
    return (
        f"The sphere-cut method needs a planar map, and this one is not: borders cross around {names}. "
        "The usual cause is a unit in several pieces, or a link added by hand. "
        "Use the sweep method, which needs no planarity, or remove a link there."
    )
