"""A sphere-cut decomposition from a breadth-first tree of the radial graph (paper, section 2.2).

Each face of the radial graph holds one edge of the map. The corners that the tree leaves out link
those faces in a spanning tree of their own, and each such corner closes a cycle with the tree that
encloses one of its branches. These cycles, of at most 2·hops corners, are the clusters' curves.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations

from engine.decomposition.embedding import Edges, Embedding, embed
from engine.decomposition.noose import Noose, merge, noose_of
from engine.decomposition.tree import Decomposition, assemble

# Each is divided by the number of edges: small maps try every root, and large ones a few central ones.
_SEARCH_EFFORT = 20_000
_TREE_EFFORT = 6_000


@dataclass(frozen=True, eq=False)
class RadialDecomposition(Decomposition):
    """`hops` is each radial node's distance from the root of its connected part."""

    roots: tuple[int, ...]
    hops: tuple[int, ...]

    @property
    def radius(self) -> int:
        return max(self.hops)

    @property
    def bound(self) -> int:
        """The paper's bound on the width, but that one edge may have two boundary units at any radius."""
        return 2 if self.radius == 1 else self.radius


def radial_decomposition(unit_count: int, edges: Edges) -> RadialDecomposition:
    """The narrowest tree among the roots tried. Raises NotPlanar.

    >>> square = radial_decomposition(4, [(0, 1), (0, 2), (1, 3), (2, 3)])
    >>> square.width, len(square)
    (2, 7)
    """
    return _best_tree(embed(unit_count, edges))


@lru_cache(maxsize=2)
def _best_tree(embedding: Embedding) -> RadialDecomposition:
    edges = embedding.edges
    roots, parts, hops = [], [], [0] * len(embedding.radial)
    for nodes in embedding.components:
        central = _central_nodes(embedding, nodes, max(8, _SEARCH_EFFORT // len(edges)))
        trees = {root: _grow(embedding, root) for root in central[: max(1, _TREE_EFFORT // len(edges))]}
        root = min(trees, key=lambda root: trees[root][0])
        roots.append(root)
        parts.append(trees[root][1])
        for node, distance in embedding.search(root)[0].items():
            hops[node] = distance
    return RadialDecomposition(embedding, assemble(embedding, parts), tuple(roots), tuple(hops))


def _central_nodes(embedding: Embedding, nodes: list[int], tries: int) -> list[int]:
    """Nodes by rising eccentricity. Each search bounds the others' from below, which picks the next."""
    at_least = dict.fromkeys(nodes, 0)
    eccentricity: dict[int, int] = {}
    while at_least and len(eccentricity) < tries:
        node = min(at_least, key=lambda node: (at_least[node], -len(embedding.radial[node])))
        del at_least[node]
        hops = embedding.search(node)[0]
        farthest, eccentricity[node] = next(reversed(hops.items()))
        from_afar = embedding.search(farthest)[0]
        at_least = {other: max(bound, hops[other], from_afar[other]) for other, bound in at_least.items()}
    return sorted(eccentricity, key=eccentricity.__getitem__)


def _grow(embedding: Embedding, root: int) -> tuple[int, list[tuple[int, int]]]:
    """The width and the joins of the tree for one root."""
    tree = embedding.search(root)[1]
    branches = _branches(embedding, tree, embedding.radial[root][0][0] // 2)
    # Hang the tree from its middle, so that no cluster but the last few holds most of the map.
    size: dict[int, int] = {}
    for edge in reversed(branches):
        size[edge] = 1 + sum(size[branch] for branch in branches[edge])
    branches = _branches(embedding, tree, next(edge for edge in size if 2 * size[edge] > len(size)))

    width, joins = 0, []
    finished: dict[int, Noose] = {}
    for edge in reversed(branches):
        pieces = {edge: noose_of(embedding, embedding.edge_corners[edge])}
        width = max(width, pieces[edge].width)
        pieces |= {branch: finished.pop(branch) for branch in branches[edge]}
        while len(pieces) > 1:
            unions = {(a, b): merge(embedding, pieces[a], pieces[b]) for a, b in combinations(pieces, 2)}
            narrowest, kept, absorbed, noose = min((u.width, *pair, u) for pair, u in unions.items() if u)
            width = max(width, narrowest)
            joins.append((kept, absorbed))
            pieces[kept] = noose
            del pieces[absorbed]
        finished[edge] = pieces[edge]
    return width, joins


def _branches(embedding: Embedding, tree: set[int], top: int) -> dict[int, list[int]]:
    """For each edge, from `top` downwards, those beyond it across corners that are not in the tree."""
    branches: dict[int, list[int]] = {top: []}
    queue = [top]
    for edge in queue:
        for corner in sorted(embedding.edge_corners[edge] - tree):
            beyond = sum(embedding.edges_at(corner)) - edge
            if beyond not in branches:
                branches[edge].append(beyond)
                branches[beyond] = []
                queue.append(beyond)
    return branches
