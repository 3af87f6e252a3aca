"""A map: units, their populations and their adjacency."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

# Unit ID to district label. Labels are opaque; a unit that is left out is unassigned.
Assignment = Mapping[str, str | int]


@dataclass(frozen=True, eq=False)
class Map:
    """Units are sorted by ID, so a file's row order never changes a result.

    An edge is a pair of unit positions (u, v) with u < v, and edges are sorted.
    """

    ids: tuple[str, ...]
    names: tuple[str, ...]
    populations: tuple[int, ...]
    edges: tuple[tuple[int, int], ...]

    def edge_costs(self, kind: str | None = None) -> tuple[tuple[int, ...], str]:
        """An integer cost for each edge, and in words what one unit of cost is."""
        return (1,) * len(self.edges), "cut edges"
