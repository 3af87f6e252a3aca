"""Choosing a decomposition for a problem by the work that its tables are expected to take."""

from __future__ import annotations

from engine.budget import Meter
from engine.decomposition.blame import explain_crossing
from engine.decomposition.embedding import NotPlanar, is_planar
from engine.decomposition.radial import radial_decomposition
from engine.decomposition.tree import Decomposition
from engine.problem import Problem

_STAGE = "Choosing a decomposition"


def decomposition_for(problem: Problem, meter: Meter) -> Decomposition:
    meter.tick(_STAGE)
    if not is_planar(len(problem.ids), problem.edges):
        raise NotPlanar(explain_crossing(problem.edges, problem.describe_unit))
    return radial_decomposition(len(problem.ids), problem.edges)
