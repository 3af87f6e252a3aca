"""Choosing a decomposition for a problem by the work that its tables are expected to take."""

from __future__ import annotations

from engine.budget import Meter
from engine.decomposition.embedding import NotPlanar, is_planar
from engine.decomposition.radial import radial_decomposition
from engine.decomposition.tree import Decomposition
from engine.maps.planarity import units_to_blame
from engine.maps.wording import some
from engine.problem import Problem

_STAGE = "Choosing a decomposition"


def decomposition_for(problem: Problem, meter: Meter) -> Decomposition:
    meter.tick(_STAGE)
    if not is_planar(len(problem.ids), problem.edges):
        raise NotPlanar(
            "The sphere-cut method needs a planar map, and this one has crossing borders. It would have "
            f"none without {some(map(problem.describe_unit, units_to_blame(len(problem.ids), problem.edges)), 10)}. "
            "A unit in several pieces or an added link can do this. Use the sweep method, which needs no planarity."
        )
    return radial_decomposition(len(problem.ids), problem.edges)
