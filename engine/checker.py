"""The one judge of plans. It shares no code with either solver."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from engine.errors import InputError
from engine.jit import kernel
from engine.maps.model import Assignment
from engine.problem import Problem
from engine.results import Plan, PlanCheck


class WrongPlan(AssertionError):
    """A solver gave a plan that is not valid. This is a fault in Spherecut, never in the input."""


def check_plan(problem: Problem, assignment: Assignment) -> PlanCheck:
    """Measure any assignment against the true populations, and say why it is not a valid plan."""
    if unknown := sorted(assignment.keys() - set(problem.ids)):
        raise InputError(f"The plan names {unknown[0]!r}, which is no unit ID of the map.")
    labels = sorted({str(label) for label in assignment.values()}, key=lambda label: (len(label), label))
    number = {label: index for index, label in enumerate(labels)}
    spare = len(labels)  # Unassigned units are measured as one more district.
    row = [number[str(assignment[unit])] if unit in assignment else spare for unit in problem.ids]
    costs, totals, pieces = _measure(problem, np.array([row], np.int16), problem.populations, spare + 1)
    populations = dict(zip(labels, totals[0, :spare].tolist(), strict=True))
    parts = dict(zip(labels, pieces[0, :spare].tolist(), strict=True))
    unassigned = tuple(unit for unit in problem.ids if unit not in assignment)

    faults = []
    if unassigned:
        faults.append(f"{len(unassigned)} of {len(row)} units are in no district, such as {unassigned[0]}.")
    if len(labels) != problem.k:
        faults.append(f"It has {len(labels)} districts, not {problem.k}.")
    for label, people in populations.items():
        if people < problem.lower:
            faults.append(f"District {label} has {people:,} people, below the bound of {problem.lower:,}.")
        if people > problem.upper:
            faults.append(f"District {label} has {people:,} people, above the bound of {problem.upper:,}.")
        if parts[label] > 1:
            faults.append(f"District {label} is in {parts[label]} separate pieces.")
    for u, v, same in _rule_pairs(problem):
        if spare not in (row[u], row[v]) and (row[u] == row[v]) != same:
            pair = f"{problem.describe_unit(u)} and {problem.describe_unit(v)}"
            faults.append(f"{pair} must be kept {'together' if same else 'apart'}.")
    return PlanCheck(int(costs[0]), populations, parts, unassigned, tuple(faults))


def certify(problem: Problem, rows: NDArray[np.int16]) -> tuple[NDArray[np.int16], NDArray[np.int64]]:
    """Pass a solver's plans, given with labels 0..k-1: their districts numbered 1..k, and costs."""
    rows = np.ascontiguousarray(rows, np.int16)
    if rows.size and not 0 <= rows.min() <= rows.max() < problem.k:
        raise WrongPlan("A solver left a unit without a district.")
    costs, totals, pieces = _measure(problem, rows, problem.weights, problem.k)
    lower, upper = problem.weight_bounds
    obeyed = all(np.all((rows[:, u] == rows[:, v]) == same) for u, v, same in _rule_pairs(problem))
    if not (obeyed and np.all(pieces == 1) and np.all((lower <= totals) & (totals <= upper))):
        raise WrongPlan("A solver gave a plan that is unbalanced, disconnected or against a rule.")
    return _renumber(rows, problem.k), costs


def certify_one(problem: Problem, row: NDArray[np.int16]) -> Plan:
    districts, costs = certify(problem, row[np.newaxis])
    return Plan(problem, tuple(districts[0].tolist()), int(costs[0]))


def _rule_pairs(problem: Problem) -> list[tuple[int, int, bool]]:
    together = [(group[0], unit, True) for group in problem.together for unit in group[1:]]
    return together + [(u, v, False) for group in problem.apart for u, v in combinations(group, 2)]


def _measure(
    problem: Problem, rows: NDArray[np.int16], people: Sequence[int], k: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    edges = np.array(problem.edges, np.int64).reshape(-1, 2)
    costs = np.zeros(len(rows), np.int64)
    totals, pieces = np.zeros((2, len(rows), k), np.int64)
    _tally(rows, edges, np.array(problem.costs, np.int64), np.array(people, np.int64), costs, totals, pieces)
    return costs, totals, pieces


@kernel
def _tally(
    rows: np.ndarray,
    edges: np.ndarray,
    edge_costs: np.ndarray,
    people: np.ndarray,
    costs: np.ndarray,
    totals: np.ndarray,
    pieces: np.ndarray,
) -> None:
    parent = np.empty(len(people), np.int64)
    for plan in range(len(rows)):
        for unit in range(len(people)):
            parent[unit] = unit
            totals[plan, rows[plan, unit]] += people[unit]
            pieces[plan, rows[plan, unit]] += 1
        for edge in range(len(edges)):
            u, v = edges[edge, 0], edges[edge, 1]
            district = rows[plan, u]
            if district != rows[plan, v]:
                costs[plan] += edge_costs[edge]
                continue
            while parent[u] != u:
                parent[u] = parent[parent[u]]
                u = parent[u]
            while parent[v] != v:
                parent[v] = parent[parent[v]]
                v = parent[v]
            parent[max(u, v)] = min(u, v)
            pieces[plan, district] -= u != v


@kernel
def _renumber(rows: np.ndarray, k: int) -> np.ndarray:
    districts = np.empty_like(rows)
    number = np.empty(k, np.int16)
    for plan in range(len(rows)):
        number[:] = 0
        seen = 0
        for unit in range(rows.shape[1]):
            if number[rows[plan, unit]] == 0:
                seen += 1
                number[rows[plan, unit]] = seen
            districts[plan, unit] = number[rows[plan, unit]]
    return districts
