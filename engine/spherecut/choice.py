"""When `auto` should take the sphere-cut method. Nothing here imports the compiler."""

from __future__ import annotations

from engine.decomposition.embedding import is_planar
from engine.decomposition.order import Order
from engine.decomposition.radial import radial_decomposition
from engine.forecast import count_shapes
from engine.problem import Problem

# With fewer shapes the sweep found the optimum sooner on every map measured, however narrow the tree.
_FEWEST_SHAPES = 500_000
# Building the radial tree takes about a second for this many edges.
_MOST_EDGES = 6_000


def prefers_sphere_cut(problem: Problem, order: Order) -> bool:
    """True on a branching map, where a sweep must hold many branches open and a tree need not."""
    graph = len(problem.ids), problem.edges
    return (
        count_shapes(order.frontiers, problem.k) >= _FEWEST_SHAPES
        and len(problem.edges) <= _MOST_EDGES
        and is_planar(*graph)
        and 2 * radial_decomposition(*graph).width <= order.width
    )
