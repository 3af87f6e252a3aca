"""Exactly uniform draws without exact tables: draw a path, and reject it if it is no valid plan.

Each node has a whole-number weight that is at least the sum of its children's, after a shift that is
the same across the layer. A try moves to a child in proportion to its weight, and dies in the slack.
The chances telescope, so every valid plan has the same chance, with no floating point involved.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from engine.jit import inlined, kernel
from engine.sweep.guide import Guide
from engine.sweep.level import BOX, COST, FINISH, Limits, Step, follow, mix
from engine.sweep.matching import match

BATCH = 2**16
_WEIGHT_BITS = 50
_PIECE_QUERIES = 20_000


class Weights(NamedTuple):
    of_nodes: list[np.ndarray]
    shifts: list[int]
    log2_paths: float


def make_weights(guide: Guide) -> Weights:
    layers, shifts = [_most_completions(guide)], []
    for step in reversed(guide.steps):
        # Sums may wrap round; their differences, one node's arcs each, do not.
        running = np.concatenate([[0], np.cumsum(layers[-1][step.parent])])
        sums = np.diff(running[step.first])
        shifts.append(max(0, int(sums.max(initial=0)).bit_length() - _WEIGHT_BITS))
        layers.append(-(-sums >> shifts[-1]))
    return Weights(layers[::-1], shifts[::-1], sum(shifts) + float(np.log2(max(1, layers[-1][0]))))


def try_batch(guide: Guide, weights: Weights, least_cost: int, seed: tuple[int, ...]) -> np.ndarray:
    """The plans that come of BATCH independent tries, in the order of the tries."""
    rng = np.random.default_rng(seed)
    streams = rng.integers(2**64, size=BATCH, dtype=np.uint64)
    alive, node, cost, people, _ = _walk(guide, weights, streams, record=False)
    plan, entry, term = guide.completions(node, people, cost)
    eligible = cost[plan] + guide.tail.terms.cost[term] >= least_cost
    plan, entry, term = plan[eligible], entry[eligible], term[eligible]

    # Number each try's completions from 0, and take the one that a number below its node's bound names.
    counts = guide.tail.terms.plans[term, 0]
    before = np.cumsum(counts) - counts
    tries, starts, which = np.unique(plan, return_index=True, return_inverse=True)
    ranks = rng.integers(weights.of_nodes[-1][node[tries]])[which] - (before - before[starts][which])
    won = (ranks >= 0) & (ranks < counts)
    paths = _walk(guide, weights, streams[alive[plan[won]]], record=True)[-1]
    return guide.finish(paths, entry[won], term[won], ranks[won])


def _most_completions(guide: Guide) -> np.ndarray:
    """For each node where the tail starts, a bound on the completions of any one partial plan.

    Those completions lie within the slack of whichever of them is least in the first district.
    """
    layer, terms, owners = guide.tail.layer, guide.tail.terms, guide.tail_owners
    slack = guide.limits.upper - guide.limits.lower
    points, plans = (
        -layer.nodes[:, BOX::2],
        np.diff(np.concatenate([[0], np.cumsum(terms.plans[:, 0])])[terms.first]),
    )
    lower = np.array([0, *[-slack] * points.shape[1]])
    bounds = np.zeros(len(layer.groups) - 1, np.int64)
    for begin in range(0, len(owners), _PIECE_QUERIES):
        part = slice(begin, begin + _PIECE_QUERIES)
        budgets = np.full(len(owners[part]), guide.limits.cap, np.int32)
        query, entry = match(guide.index, owners[part], points[part], budgets, lower, slack, 2**62).T
        near = np.zeros(len(budgets), np.int64)
        np.add.at(near, query, plans[entry])
        np.maximum.at(bounds, owners[part], near)
    return bounds


def _walk(guide: Guide, weights: Weights, streams: np.ndarray, *, record: bool) -> tuple[np.ndarray, ...]:
    """All tries take each step together, which keeps one layer in cache. A stream fixes a try's path."""
    count = len(streams) if weights.of_nodes[0][0] else 0
    alive, node, cost = np.arange(count), np.zeros(count, np.int32), np.zeros(count, np.int64)
    people, grown = np.zeros((2, count, guide.districts), np.int32)
    paths, streams = np.empty((len(guide.steps) if record else 1, count), np.int32), streams.copy()
    for index, step in enumerate(guide.steps):
        layers = (
            weights.of_nodes[index],
            weights.shifts[index],
            weights.of_nodes[index + 1],
            guide.nodes[index + 1],
        )
        state = alive, streams, node, cost, people, grown, paths[index if record else 0]
        count = _take_step(step, *layers, guide.limits, count, *state)
        people, grown = grown, people
    return alive[:count], node[:count], cost[:count], people[:count], paths


@inlined
def _below(bound: int, stream: np.uint64) -> tuple[int, np.uint64]:
    """A uniform whole number under `bound`, by masking and drawing again; and the stream's new state."""
    mask = bound - 1
    for shift in (1, 2, 4, 8, 16, 32):
        mask |= mask >> shift
    while True:
        stream += np.uint64(0x9E3779B97F4A7C15)
        value = np.int64(mix(stream) & np.uint64(mask))
        if value < bound:
            return int(value), stream


@kernel
def _take_step(
    step: Step,
    weights: np.ndarray,
    shift: int,
    child_weights: np.ndarray,
    nodes: np.ndarray,
    limits: Limits,
    count: int,
    alive: np.ndarray,
    streams: np.ndarray,
    node: np.ndarray,
    cost: np.ndarray,
    people: np.ndarray,
    grown: np.ndarray,
    taken: np.ndarray,
) -> int:
    first, arc_child, arc_move, moves = step.first, step.parent, step.move, step.moves
    # Each loop does one thing, so that the processor can overlap the cache misses of many tries.
    marks, ends, arcs = np.empty((3, count), np.int64)
    for plan in range(count):
        marks[plan], arcs[plan], ends[plan] = (
            weights[node[plan]] << shift,
            first[node[plan]],
            first[node[plan] + 1],
        )
    for plan in range(count):
        marks[plan], streams[plan] = _below(marks[plan], streams[plan])
    for plan in range(count):
        mark, arc = marks[plan], arcs[plan]
        for each in range(arcs[plan], ends[plan]):
            mark -= child_weights[arc_child[each]]
            arc += mark >= 0
        arcs[plan] = arc
    kept = 0
    for plan in range(count):
        if arcs[plan] == ends[plan]:
            continue
        child, move = arc_child[arcs[plan]], arc_move[arcs[plan]]
        spent = cost[plan] + moves[move, COST]
        if spent + nodes[child, FINISH] <= limits.cap and follow(
            moves, move, step.people, limits, people, plan, grown, kept, nodes, child
        ):
            alive[kept], streams[kept], node[kept], cost[kept], taken[kept] = (
                alive[plan],
                streams[plan],
                child,
                spent,
                move,
            )
            kept += 1
    return kept
