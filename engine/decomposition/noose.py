"""Nooses: the cycles of the radial graph that bound clusters (paper, section 2.3)."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

from engine.decomposition.embedding import Embedding


class Noose(NamedTuple):
    """The corners with a cluster on one side only, and the radial nodes that they touch."""

    corners: frozenset[int]
    nodes: frozenset[int]

    @property
    def width(self) -> int:
        """Units and faces take turns along the cycle."""
        return len(self.corners) // 2


def noose_of(embedding: Embedding, corners: frozenset[int]) -> Noose:
    unit, face = embedding.corner_unit, embedding.corner_face
    return Noose(corners, frozenset([unit[c] for c in corners] + [face[c] for c in corners]))


def merge(embedding: Embedding, first: Noose, second: Noose) -> Noose | None:
    """The noose around both clusters, or None if no simple cycle encloses just these two."""
    shared = first.corners & second.corners
    if not shared:
        return None
    one_path = len(first.nodes & second.nodes) == len(shared) + 1
    if not one_path and len(shared) < min(len(first.corners), len(second.corners)):
        return None
    merged = noose_of(embedding, first.corners ^ second.corners)
    return merged if len(merged.nodes) == len(merged.corners) else None


def trace(embedding: Embedding, corners: frozenset[int]) -> list[int]:
    """The corners in order along the curve, starting from a face."""
    if not corners:
        return []
    unit, face = embedding.corner_unit, embedding.corner_face
    unused = defaultdict(list)
    for corner in sorted(corners):
        unused[unit[corner]].append(corner)
        unused[face[corner]].append(corner)
    walk, node = [], face[min(corners)]
    while unused[node]:
        corner = unused[node].pop()
        node = unit[corner] + face[corner] - node
        unused[node].remove(corner)
        walk.append(corner)
    return walk
