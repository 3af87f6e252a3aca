"""Small planar graphs, as (unit count, edges), and the branchwidth by exhaustive search."""

import random
from functools import cache

import networkx as nx
import numpy as np
from scipy.spatial import Delaunay


def plain(graph):
    graph = nx.convert_node_labels_to_integers(graph, ordering="sorted")
    return len(graph), tuple(sorted((min(edge), max(edge)) for edge in graph.edges))


def triangulation(units, seed):
    points = np.random.default_rng(seed).random((units, 2))
    triangles = Delaunay(points).simplices.tolist()
    return nx.Graph((corners[i], corners[i - 1]) for corners in triangles for i in range(3)), points


def thinned(units, seed, most_edges=None):
    """Edges go at random, which makes leaves, bridges, cut vertices and islands."""
    graph, rng = triangulation(units, seed)[0], random.Random(seed)
    keep = min(most_edges or len(graph.edges), round(len(graph.edges) * rng.choice([0.4, 0.6, 0.8, 1])))
    graph.remove_edges_from(rng.sample(sorted(graph.edges), len(graph.edges) - keep))
    return plain(graph)


def exhaustive_branchwidth(unit_count, edges):
    """Try every way to split every set of edges."""
    stars = [sum(1 << e for e, edge in enumerate(edges) if unit in edge) for unit in range(unit_count)]

    @cache
    def boundary(cluster):
        return sum(0 != star & cluster != star for star in stars)

    def fits(width):
        @cache
        def splits(cluster):
            if boundary(cluster) > width:
                return False
            part = rest = cluster & (cluster - 1)
            while part and not (splits(part) and splits(cluster ^ part)):
                part = (part - 1) & rest
            return bool(part) or not rest

        return splits((1 << len(edges)) - 1)

    return next(width for width in range(unit_count + 1) if fits(width))
