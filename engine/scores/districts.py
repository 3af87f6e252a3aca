"""Sums over districts. `rows` holds one plan a row: districts 1..k, and 0 for an unassigned unit."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np


def tally(rows: np.ndarray, values: np.ndarray, k: int) -> np.ndarray:
    """Each district's total, as plans × k. `values` has one number a unit, or one row a plan."""
    slots = rows + (k + 1) * np.arange(len(rows))[:, np.newaxis]
    weights = np.broadcast_to(values, rows.shape).ravel()
    return np.bincount(slots.ravel(), weights, (k + 1) * len(rows)).reshape(-1, k + 1)[:, 1:]


def cut(rows: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Which edges each plan cuts, as plans × edges."""
    return rows[:, edges[:, 0]] != rows[:, edges[:, 1]]


def region_parts(rows: np.ndarray, regions: Sequence[str], k: int) -> np.ndarray:
    """How many districts each region meets, as plans × regions. An empty label is no region."""
    names, number = np.unique(regions, return_inverse=True)
    meets = np.zeros((len(rows), len(names), k + 1), bool)
    meets[np.arange(len(rows))[:, np.newaxis], number, rows] = True
    return meets[:, names != "", 1:].sum(axis=2)
