"""From a plan's number to the plan: the paper's Descend (section 5.4), for many numbers at once."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from engine.spherecut.combine import targets_of
from engine.spherecut.polynomials import Table, products
from engine.spherecut.topology import Topology


def descend(topology: Topology, tables: list[Table], term: int, numbers: np.ndarray) -> NDArray[np.int16]:
    """The plans with these numbers, counted from 0, among those that one term of the root counts."""
    embedding = topology.decomposition.embedding
    uncut = np.zeros((len(numbers), len(embedding.edges)), np.bool_)
    waiting = [(len(tables) - 1, np.full(len(numbers), term), numbers)]
    while waiting:
        cluster, terms, numbers = waiting.pop()
        if topology.clusters[cluster].children:
            waiting += _split(topology, tables, cluster, terms, numbers)
        elif cluster < len(embedding.edges):
            # A leaf has one term for each configuration.
            uncut[:, cluster] = topology.configurations[cluster].parts[terms] == 1
    return _districts(embedding.unit_count, np.array(embedding.edges, np.int64).reshape(-1, 2), uncut)


def _split(
    topology: Topology, tables: list[Table], cluster: int, terms: np.ndarray, numbers: np.ndarray
) -> list[tuple[int, np.ndarray, np.ndarray]]:
    """Each child's term and number.

    The products that sum to a term take up its numbers in turn, Δ = T1·T2 of them each. What is
    left of a number splits into a quotient for one child and a remainder for the other.
    """
    table, children = tables[cluster], topology.clusters[cluster].children
    left, right = (tables[child] for child in children)
    wanted, which = np.unique(terms, return_inverse=True)
    configurations = np.searchsorted(table.terms.start, wanted, side="right") - 1
    points = np.repeat(table.terms.exponents[wanted, :, np.newaxis], 2, axis=2)
    targets = targets_of(topology, cluster, configurations, points)

    # Lay the wanted terms' numbers end to end, in the order in which their products come.
    kind, counts = table.counts.dtype, table.counts[wanted]
    places = (np.cumsum(counts) - counts)[which] + numbers.astype(kind)
    order = np.argsort(places)
    places = places[order]
    left_terms, right_terms = np.empty((2, len(terms)), np.int64)
    rest = np.empty(len(terms), kind)
    passed = done = 0
    for batch, _ in products(left.terms, right.terms, topology.triples[cluster], targets, topology.balance):
        if not len(batch.left):
            continue
        delta = left.counts[batch.left].astype(kind) * right.counts[batch.right].astype(kind)
        ends = passed + np.cumsum(delta)
        passed = ends[-1]
        reached = slice(done, done := int(np.searchsorted(places, passed)))
        chosen = np.searchsorted(ends, places[reached], side="right")
        draws = order[reached]
        left_terms[draws], right_terms[draws] = batch.left[chosen], batch.right[chosen]
        rest[draws] = places[reached] - (ends - delta)[chosen]
    divisor = right.counts[right_terms].astype(kind)
    return [(children[0], left_terms, rest // divisor), (children[1], right_terms, rest % divisor)]


def _districts(unit_count: int, edges: np.ndarray, uncut: np.ndarray) -> NDArray[np.int16]:
    """The join of the leaves' partitions: the connected parts of each plan's uncut edges."""
    plan, edge = np.nonzero(uncut)
    ends = edges[edge].T + plan * unit_count
    size = len(uncut) * unit_count
    links = coo_array((np.ones(len(edge)), tuple(ends)), shape=(size, size))
    labels = connected_components(links, directed=False)[1].reshape(-1, unit_count)
    return (labels - labels.min(axis=1, keepdims=True)).astype(np.int16)
