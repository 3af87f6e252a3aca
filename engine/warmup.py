"""Compile the kernels ahead of a solve, so that a first run shows why it is slow."""

from __future__ import annotations

from engine.budget import Listener, Progress


def warm_up(progress: Listener | None = None) -> None:
    from engine.problem import Problem
    from engine.solver import Solver

    edges = tuple((u, v) for u in range(9) for v in (u + 1, u + 3) if v < 9 and (v == u + 3 or v % 3))
    Solver(Problem(tuple("abcdefghi"), (1,) * 9, edges, (1,) * 12, 3, 3, 3), progress=progress).sample(1)
