"""Improving a decomposition by simulated annealing over tree rotations that keep every curve simple."""

from __future__ import annotations

import math
import random
from collections.abc import Callable
from typing import NamedTuple

from engine.decomposition.noose import Noose, merge, noose_of
from engine.decomposition.tree import Decomposition


class Extent(NamedTuple):
    """A cluster's noose, and how many units it encloses, apart from those on it."""

    noose: Noose
    inner: int


# The work of making a cluster from its two children.
JoinWork = Callable[[Extent, Extent, Extent], float]


class Annealer:
    """Turns ((a, b), c) into ((a, c), b) at random, and remembers the tree of least work."""

    def __init__(self, start: Decomposition, join_work: JoinWork) -> None:
        self._embedding, self._join_work = start.embedding, join_work
        self._leaf_count = start.leaf_count
        self._children = dict(enumerate(start.joins, start.leaf_count))
        self._parent = dict(start.parents)
        self._extents: list[Extent] = []
        self._work: dict[int, float] = {}
        for cluster, corners in enumerate(start.corner_sets()):
            noose = noose_of(self._embedding, corners)
            if cluster < start.leaf_count:
                self._extents.append(Extent(noose, len(start.leaf_units(cluster)) - noose.width))
            else:
                left, right = (self._extents[child] for child in self._children[cluster])
                self._extents.append(self._extent(noose, left, right))
                self._work[cluster] = join_work(self._extents[cluster], left, right)
        self._root, self._random = start.root, random.Random(0)
        self._best = dict(self._children)
        self.least_work = math.fsum(self._work.values())

    def anneal(self, sweeps: int, heat: float, tick: Callable[[], None]) -> None:
        """Cool from `heat`, which is on the scale of the logarithm of work, to nothing."""
        movable = [cluster for cluster in self._children if cluster != self._root]
        for sweep in range(sweeps):
            tick()
            # Cheap joins are left free to drift, which is how distant improvements come within reach.
            cushion = math.fsum(self._work.values()) / (1 + len(movable))
            for cluster in movable:
                self._rotate(cluster, heat * (1 - (sweep + 1) / sweeps), cushion)
            if (work := math.fsum(self._work.values())) < self.least_work:
                self.least_work, self._best = work, dict(self._children)

    def best(self) -> Decomposition:
        order = [self._root]
        for cluster in order:
            order.extend(self._best.get(cluster, ()))
        joined = [cluster for cluster in reversed(order) if cluster in self._best]
        number = {cluster: index for index, cluster in enumerate([*range(self._leaf_count), *joined])}
        joins = tuple((number[self._best[each][0]], number[self._best[each][1]]) for each in joined)
        return Decomposition(self._embedding, joins)

    def _rotate(self, cluster: int, heat: float, cushion: float) -> None:
        extents, parent = self._extents, self._parent[cluster]
        stays, rises = self._children[cluster][:: 1 if self._random.random() < 0.5 else -1]
        sinks = sum(self._children[parent]) - cluster
        noose = merge(self._embedding, extents[stays].noose, extents[sinks].noose)
        if noose is None:
            return
        extent = self._extent(noose, extents[stays], extents[sinks])
        lower = self._join_work(extent, extents[stays], extents[sinks])
        upper = self._join_work(extents[parent], extent, extents[rises])
        ratio = (lower + upper + cushion) / (self._work[cluster] + self._work[parent] + cushion)
        if math.log(ratio) <= -heat * math.log(1 - self._random.random()):
            self._children[cluster], self._children[parent] = (stays, sinks), (cluster, rises)
            self._parent[sinks], self._parent[rises] = cluster, parent
            extents[cluster], self._work[cluster], self._work[parent] = extent, lower, upper

    def _extent(self, noose: Noose, left: Extent, right: Extent) -> Extent:
        enclosed = (left.noose.nodes | right.noose.nodes) - noose.nodes
        units = self._embedding.unit_count
        return Extent(noose, left.inner + right.inner + sum(node < units for node in enclosed))
