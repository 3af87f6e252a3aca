"""A sphere-cut decomposition (paper, sections 2.1 and 2.3), which can audit itself."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from engine.decomposition.embedding import Embedding
from engine.decomposition.noose import trace


class BrokenDecomposition(AssertionError):
    """The audit failed. This is a fault in Spherecut, never in the input."""


@dataclass(frozen=True, eq=False)
class Decomposition:
    """A binary tree of clusters, numbered with children before parents and the root last.

    The leaves are the edges, in order, and then the units that have no edge. Each pair in `joins`
    makes the next cluster. A cluster made of whole connected parts has an empty curve.
    """

    embedding: Embedding
    joins: tuple[tuple[int, int], ...]

    def __len__(self) -> int:
        return self.leaf_count + len(self.joins)

    @property
    def leaf_count(self) -> int:
        return len(self.embedding.edges) + len(self.embedding.lone_units)

    @property
    def root(self) -> int:
        return len(self) - 1

    @cached_property
    def widths(self) -> list[int]:
        """How many boundary units each cluster has."""
        unit = self.embedding.corner_unit
        return [len({unit[corner] for corner in corners}) for corners in self.corner_sets()]

    @property
    def width(self) -> int:
        return max(self.widths)

    @cached_property
    def edge_counts(self) -> list[int]:
        counts = [1] * len(self.embedding.edges) + [0] * len(self.embedding.lone_units)
        for left, right in self.joins:
            counts.append(counts[left] + counts[right])
        return counts

    @cached_property
    def parents(self) -> dict[int, int]:
        return {child: parent for parent, join in enumerate(self.joins, self.leaf_count) for child in join}

    def children(self, cluster: int) -> tuple[int, ...]:
        return () if cluster < self.leaf_count else self.joins[cluster - self.leaf_count]

    def leaf_units(self, leaf: int) -> tuple[int, ...]:
        edges = self.embedding.edges
        return edges[leaf] if leaf < len(edges) else (self.embedding.lone_units[leaf - len(edges)],)

    def leaves_of(self, cluster: int) -> list[int]:
        below = [cluster]
        for each in below:
            below.extend(self.children(each))
        return sorted(each for each in below if each < self.leaf_count)

    def edges_of(self, cluster: int) -> list[int]:
        return [leaf for leaf in self.leaves_of(cluster) if leaf < len(self.embedding.edges)]

    def curve(self, cluster: int) -> list[int]:
        """The radial nodes along the cluster's closed curve: a unit, a face, a unit, and so on."""
        corners: set[int] = set()
        for edge in self.edges_of(cluster):
            corners ^= self.embedding.edge_corners[edge]
        unit, face = self.embedding.corner_unit, self.embedding.corner_face
        walk = trace(self.embedding, frozenset(corners))
        return [(face if step % 2 else unit)[corner] for step, corner in enumerate(walk)]

    def boundaries(self) -> Iterator[tuple[int, ...]]:
        """The paper's θ for each cluster: its boundary units in order along its curve."""
        for corners in self.corner_sets():
            yield tuple(self.embedding.corner_unit[c] for c in trace(self.embedding, corners)[::2])

    def corner_sets(self) -> Iterator[frozenset[int]]:
        """The corners on each cluster's curve."""
        unjoined = dict(enumerate(self.embedding.edge_corners))
        unjoined |= dict.fromkeys(range(len(unjoined), self.leaf_count), frozenset())
        yield from unjoined.values()
        for cluster, (left, right) in enumerate(self.joins, self.leaf_count):
            unjoined[cluster] = unjoined.pop(left) ^ unjoined.pop(right)
            yield unjoined[cluster]

    def audit(self) -> None:
        """Check the tree and every curve against the paper's definitions, in quadratic time."""
        embedding = self.embedding
        _require(sorted(c for join in self.joins for c in join) == list(range(self.root)), "is not a tree")
        ordered = all(max(join) < cluster for cluster, join in enumerate(self.joins, self.leaf_count))
        _require(ordered, "has a parent before its child")
        euler = embedding.unit_count - len(embedding.lone_units) - len(embedding.edges) + len(embedding.faces)
        _require(euler == 2 * len(embedding.components), "is not drawn on a sphere")
        degree = Counter(embedding.corner_unit)
        for cluster, (corners, theta) in enumerate(zip(self.corner_sets(), self.boundaries(), strict=True)):
            edges = self.edges_of(cluster)
            inside = Counter(unit for edge in edges for unit in embedding.edges[edge])
            boundary = sorted(unit for unit in inside if inside[unit] < degree[unit])
            _require(sorted(theta) == boundary, f"has a curve that misses cluster {cluster}'s boundary")
            if not corners:
                continue
            walk = trace(embedding, corners)
            _require(len(walk) == len(corners), f"needs several curves for cluster {cluster}")
            # A bridge has one face on both sides, so the curve around it must cross that face twice.
            simple = len({embedding.corner_face[c] for c in walk}) == len(boundary) or len(edges) == 1
            _require(simple, f"has a curve that crosses a face twice at cluster {cluster}")
            _require(self._flood(edges[0], corners) == set(edges), f"misplaces an edge of cluster {cluster}")

    def _flood(self, start: int, walls: frozenset[int]) -> set[int]:
        reached, queue = {start}, [start]
        for edge in queue:
            for corner in self.embedding.edge_corners[edge] - walls:
                fresh = set(self.embedding.edges_at(corner)) - reached
                reached |= fresh
                queue.extend(fresh)
        return reached


def assemble(embedding: Embedding, parts: Sequence[Sequence[tuple[int, int]]]) -> tuple[tuple[int, int], ...]:
    """Number the joins of every connected part, then join the parts and the lone units.

    In `parts`, a cluster goes by the name of one of its edges, and a join keeps its first name.
    """
    leaf_count = len(embedding.edges) + len(embedding.lone_units)
    cluster = {leaf: leaf for leaf in range(leaf_count)}
    joins: list[tuple[int, int]] = []

    def join(kept: int, absorbed: int) -> None:
        joins.append((cluster[kept], cluster.pop(absorbed)))
        cluster[kept] = leaf_count + len(joins) - 1

    for part in parts:
        for kept, absorbed in part:
            join(kept, absorbed)
    first, *others = cluster
    for other in others:
        join(first, other)
    return tuple(joins)


def _require(holds: bool, fault: str) -> None:
    if not holds:
        raise BrokenDecomposition(f"The decomposition {fault}.")
