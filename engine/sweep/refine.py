"""Split a level's nodes by population, and prune what cannot finish.

Splitting gathers: the new nodes of one old node come from its incoming arcs alone, so they merge in
a small table that stays in cache, and old nodes are shared out among threads with no locks.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from engine.budget import Meter
from engine.errors import LimitReached
from engine.jit import kernel
from engine.sweep.level import (
    BOX,
    CLOSED_AFTER,
    CLOSED_BEFORE,
    COST,
    FINISH,
    NONE,
    OPEN_AFTER,
    OPEN_BEFORE,
    PAIR,
    PAIRS,
    REACH,
    Level,
    Limits,
    Step,
    Sweep,
    mix,
    open_total,
    tighten,
)
from engine.sweep.threads import run_all

EXACT = 1
UNSPLIT = 2**31
_PIECE_ARCS = 16_000
_UNREACHED = 2**31 - 1


class OverAllowance(LimitReached):
    """One attempt outgrew the work set aside for it; the solve may still go on another way."""


class Layer(NamedTuple):
    """New nodes; those from `groups[v]` to `groups[v + 1]` were split from old node v."""

    nodes: np.ndarray
    groups: np.ndarray

    def owners(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.groups) - 1, dtype=np.int32), np.diff(self.groups))


def end_layer(nodes: np.ndarray) -> Layer:
    return Layer(nodes, np.arange(len(nodes) + 1, dtype=np.int32))


def refine(
    level: Level, width: int, meter: Meter, *, most_arcs: float, held: int = 0, cost_width: int = 0
) -> Level:
    """The next level: nodes split where their boxes' midpoints fall in different buckets of `width`.

    With a `cost_width` they split by cost too. Under a tight cap that matters most: a box then holds
    only the populations that can be enclosed so cheaply.
    """
    layer = end_layer(level.nodes[0])
    nodes, steps, arcs = [layer.nodes], [], 0
    held += level.nbytes
    for index, step in enumerate(level.steps):
        meter.tick("Narrowing down populations", index / len(level.steps))
        layer, new = split(layer, step, level.nodes[index + 1], level.limits, width, meter, held, cost_width)
        nodes.append(layer.nodes)
        steps.append(new)
        arcs += len(new.parent)
        held += layer.nodes.nbytes + new.first.nbytes + 8 * len(new.parent)
        if arcs > most_arcs:
            raise OverAllowance("The tables would take longer than the time limit allows.")
    return prune_in_place(level.sweep, level.limits, nodes, steps, meter)


def split(
    parents: Layer,
    step: Step,
    children: np.ndarray,
    limits: Limits,
    width: int,
    meter: Meter,
    held: int,
    cost_width: int = 0,
) -> tuple[Layer, Step]:
    """One step of splitting. At width EXACT, nodes merge only when their populations are equal."""
    cuts, offered = cut_into_pieces(parents.groups, step.first, step.parent)
    tasks = [(*parents, step, children, limits, width, cost_width, *ends) for ends in pairwise(cuts.tolist())]
    meter.reserve(held + offered * (4 * children.shape[1] + 44) / len(tasks))
    return gather(_split_piece, tasks, step, meter, held)[:2]


def gather(
    piece_kernel: Callable[..., tuple[np.ndarray, ...]],
    tasks: list[tuple],
    step: Step,
    meter: Meter,
    held: int,
) -> tuple[Layer, Step, list[np.ndarray]]:
    """Run a kernel on each piece of a step, and join its nodes, group sizes, arcs and any other arrays."""
    pieces = []
    for piece in run_all(piece_kernel, tasks, meter.budget.threads):
        pieces.append(piece)
        held += 2 * sum(array.nbytes for array in piece)  # Joining the pieces holds them twice.
        meter.reserve(held)
        meter.check_time()
    nodes, group_sizes, degrees, parent, move, *others = map(join_arrays, zip(*pieces, strict=True))
    new = Step(offsets(degrees), parent, move, step.moves, step.people, step.placed)
    return Layer(nodes, offsets(group_sizes)), new, others


def prune(level: Level, cap: int, meter: Meter) -> Level:
    """The same level under a lower cap."""
    if cap >= level.limits.cap:
        return level
    return prune_in_place(level.sweep, level.limits._replace(cap=cap), [*level.nodes], [*level.steps], meter)


def prune_in_place(
    sweep: Sweep, limits: Limits, nodes: list[np.ndarray], steps: list[Step], meter: Meter
) -> Level:
    """The backward pass: cut each box to what can still finish under the cap, and drop the rest."""
    survivors = np.arange(len(nodes[-1]), dtype=np.int32)
    for index in reversed(range(len(steps))):
        meter.check_time()
        step, parents = steps[index], nodes[index]
        hulls, alive = np.empty_like(parents), np.zeros(len(step.parent), np.bool_)
        # Each thread owns a range of parents; the outcome is the same however they are shared out.
        shares = meter.budget.threads if len(step.parent) > _PIECE_ARCS else 1
        ranges = pairwise(len(parents) * share // shares for share in range(shares + 1))
        tasks = [(parents, step, nodes[index + 1], survivors, limits, hulls, alive, *ends) for ends in ranges]
        kept = sum(run_all(_pull_back, tasks, shares))
        nodes[index], survivors, first, parent, move = _compact(hulls, step, survivors, alive, kept)
        steps[index] = Step(first, parent, move, step.moves, step.people, step.placed)
    return Level(sweep, limits, nodes, steps)


def join_arrays(arrays: tuple[np.ndarray, ...]) -> np.ndarray:
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)


@kernel
def offsets(sizes: np.ndarray) -> np.ndarray:
    starts = np.zeros(len(sizes) + 1, np.int32)
    for index in range(len(sizes)):
        starts[index + 1] = starts[index] + sizes[index]
    return starts


@kernel
def cut_into_pieces(groups: np.ndarray, first: np.ndarray, parent: np.ndarray) -> tuple[np.ndarray, int]:
    """Ranges of old nodes that are each offered about as many new arcs, and the number offered in all."""
    cuts = np.zeros(len(first) + 1, np.int64)
    pieces = offered = filled = 0
    for child in range(len(first) - 1):
        if offered - filled >= _PIECE_ARCS:
            pieces += 1
            cuts[pieces], filled = child, offered
        for arc in range(first[child], first[child + 1]):
            offered += groups[parent[arc] + 1] - groups[parent[arc]]
    cuts[pieces + 1] = len(first) - 1
    return cuts[: pieces + 2], offered


@kernel
def offers(
    groups: np.ndarray, first: np.ndarray, parent: np.ndarray, begin: int, end: int
) -> tuple[np.ndarray, int, int]:
    """How many new arcs each old node in a range is offered, their sum and their maximum."""
    sizes = np.zeros(end - begin, np.int32)
    offered = largest = 0
    for child in range(begin, end):
        for arc in range(first[child], first[child + 1]):
            sizes[child - begin] += groups[parent[arc] + 1] - groups[parent[arc]]
        offered += sizes[child - begin]
        largest = max(largest, sizes[child - begin])
    return sizes, offered, largest


@kernel
def by_child(found: np.ndarray, arcs: int, nodes: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rows (child, parent, move) as each child's degree, and the parents and moves in that order."""
    degrees = np.zeros(nodes, np.int32)
    for arc in range(arcs):
        degrees[found[arc, 0]] += 1
    cursor = offsets(degrees)
    parent, move = np.empty(arcs, np.int32), np.empty(arcs, np.int32)
    for arc in range(arcs):
        slot = cursor[found[arc, 0]]
        cursor[found[arc, 0]] = slot + 1
        parent[slot], move[slot] = found[arc, 1], found[arc, 2]
    return degrees, parent, move


@kernel
def _split_piece(
    parents: np.ndarray,
    groups: np.ndarray,
    step: Step,
    children: np.ndarray,
    limits: Limits,
    width: int,
    cost_width: int,
    begin: int,
    end: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    first, old_parent, old_move, moves = step.first, step.parent, step.move, step.moves
    sizes, offered, largest = offers(groups, first, old_parent, begin, end)
    columns = children.shape[1]
    nodes, keys = np.empty((offered, columns), np.int32), np.empty(offered, np.uint64)
    found = np.empty((offered, 3), np.int32)
    table, box = np.empty(4 * largest + 4, np.int32), np.empty(columns, np.int64)
    per_bucket, per_cost = 0.5 / width, 1 / cost_width if cost_width else 0.0
    count = arcs = np.int64(0)
    for child in range(begin, end):
        slots = 2
        while slots < 2 * sizes[child - begin]:
            slots *= 2
        for slot in range(slots):
            table[slot] = NONE
        count_before = count
        for arc in range(first[child], first[child + 1]):
            move = old_move[arc]
            districts, cost = moves[move, OPEN_AFTER], moves[move, COST]
            least, most = open_total(limits, step.placed + step.people, moves[move, CLOSED_AFTER])
            allowed = limits.cap - cost - children[child, FINISH]
            for parent in range(groups[old_parent[arc]], groups[old_parent[arc] + 1]):
                if parents[parent, REACH] > allowed:
                    continue
                fits = True
                for pair in range(moves[move, PAIRS]):
                    old, new = moves[move, PAIR + 2 * pair], moves[move, PAIR + 2 * pair + 1]
                    low = high = step.people if pair == 0 else 0
                    if old >= 0:
                        low += parents[parent, BOX + 2 * old]
                        high += parents[parent, BOX + 2 * old + 1]
                    if new >= 0:
                        low = box[2 * new] = max(low, children[child, BOX + 2 * new])
                        high = box[2 * new + 1] = min(high, children[child, BOX + 2 * new + 1])
                    else:
                        low, high = max(low, limits.lower), min(high, limits.upper)
                    if low > high:
                        fits = False
                        break
                if not fits or not tighten(box, districts, least, most):
                    continue
                reach = parents[parent, REACH] + cost
                key = np.uint64(int((reach + 0.5) * per_cost) if districts else 0)
                for district in range(districts):
                    bucket = int((box[2 * district] + box[2 * district + 1]) * per_bucket)
                    key = (key + np.uint64(bucket)) * np.uint64(0x9E3779B97F4A7C15)
                    key ^= key >> np.uint64(29)
                # Any merge of boxes is sound, so a hash will do; exact populations are compared in full.
                slot = np.int64(mix(key) & np.uint64(slots - 1))
                while table[slot] != NONE:
                    same = keys[table[slot]] == key
                    if same and width == EXACT:
                        for column in range(2 * districts):
                            same &= nodes[table[slot], BOX + column] == box[column]
                    if same:
                        break
                    slot = (slot + 1) & (slots - 1)
                node = table[slot]
                if node == NONE:
                    node = table[slot] = count
                    count += 1
                    keys[node] = key
                    nodes[node, REACH], nodes[node, FINISH] = reach, children[child, FINISH]
                    for column in range(columns - BOX):
                        nodes[node, BOX + column] = box[column] if column < 2 * districts else NONE
                else:
                    nodes[node, REACH] = min(nodes[node, REACH], reach)
                    for low in range(0, 2 * districts, 2):
                        nodes[node, BOX + low] = min(nodes[node, BOX + low], box[low])
                        nodes[node, BOX + low + 1] = max(nodes[node, BOX + low + 1], box[low + 1])
                found[arcs, 0], found[arcs, 1], found[arcs, 2] = node, parent, move
                arcs += 1
        sizes[child - begin] = count - count_before
    degrees, new_parent, new_move = by_child(found, arcs, count)
    return nodes[:count].copy(), sizes, degrees, new_parent, new_move


@kernel
def _pull_back(
    parents: np.ndarray,
    step: Step,
    children: np.ndarray,
    survivors: np.ndarray,
    limits: Limits,
    hulls: np.ndarray,
    alive: np.ndarray,
    begin: int,
    end: int,
) -> int:
    """Fill `hulls` for a range of parents, mark their arcs that stay, and say how many do."""
    first, arc_parent, arc_move, moves = step.first, step.parent, step.move, step.moves
    for parent in range(begin, end):
        hulls[parent, FINISH] = _UNREACHED
    columns = parents.shape[1]
    box = np.empty(columns, np.int64)
    kept = 0
    for child in range(len(survivors)):
        for arc in range(first[survivors[child]], first[survivors[child] + 1]):
            parent, move = arc_parent[arc], arc_move[arc]
            if not begin <= parent < end:
                continue
            finish = children[child, FINISH] + moves[move, COST]
            if parents[parent, REACH] + finish > limits.cap:
                continue
            fits = True
            for pair in range(moves[move, PAIRS]):
                old, new = moves[move, PAIR + 2 * pair], moves[move, PAIR + 2 * pair + 1]
                added = step.people if pair == 0 else 0
                low = (children[child, BOX + 2 * new] if new >= 0 else limits.lower) - added
                high = (children[child, BOX + 2 * new + 1] if new >= 0 else limits.upper) - added
                if old >= 0:
                    low = box[2 * old] = max(low, parents[parent, BOX + 2 * old])
                    high = box[2 * old + 1] = min(high, parents[parent, BOX + 2 * old + 1])
                else:
                    low, high = max(low, 0), min(high, 0)
                if low > high:
                    fits = False
                    break
            districts = moves[move, OPEN_BEFORE]
            least, most = open_total(limits, step.placed, moves[move, CLOSED_BEFORE])
            if not fits or not tighten(box, districts, least, most):
                continue
            alive[arc] = True
            kept += 1
            if hulls[parent, FINISH] == _UNREACHED:
                hulls[parent, REACH], hulls[parent, FINISH] = parents[parent, REACH], finish
                for column in range(columns - BOX):
                    hulls[parent, BOX + column] = box[column] if column < 2 * districts else NONE
            else:
                hulls[parent, FINISH] = min(hulls[parent, FINISH], finish)
                for low in range(0, 2 * districts, 2):
                    hulls[parent, BOX + low] = min(hulls[parent, BOX + low], box[low])
                    hulls[parent, BOX + low + 1] = max(hulls[parent, BOX + low + 1], box[low + 1])
    return kept


@kernel
def _compact(
    hulls: np.ndarray, step: Step, children: np.ndarray, alive: np.ndarray, kept: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    renumbered, survivors = np.empty(len(hulls), np.int32), np.empty(len(hulls), np.int32)
    count = 0
    for node in range(len(hulls)):
        renumbered[node], survivors[count] = count, node
        count += hulls[node, FINISH] != _UNREACHED
    nodes = np.empty((count, hulls.shape[1]), np.int32)
    for node in range(count):
        for column in range(hulls.shape[1]):
            nodes[node, column] = hulls[survivors[node], column]
    first = np.zeros(len(children) + 1, np.int32)
    parent, move = np.empty(kept, np.int32), np.empty(kept, np.int32)
    arcs = 0
    for child in range(len(children)):
        for arc in range(step.first[children[child]], step.first[children[child] + 1]):
            if alive[arc]:
                parent[arcs], move[arcs] = renumbered[step.parent[arc]], step.move[arc]
                arcs += 1
        first[child + 1] = arcs
    return nodes, survivors[:count], first, parent, move
