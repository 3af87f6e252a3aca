"""Shapes become valid polygons, and polygons become borders, in the file's own coordinates."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import accumulate

import numpy as np
import shapely

from engine.maps import limits
from engine.maps.model import Border, Edge
from engine.maps.projection import Frame

# Areas and cross products of larger coordinates would overflow.
LARGEST_COORDINATE = 1e15
_POLYGON, _MULTIPOLYGON = shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON


def shapes_from_binary(blobs: list[bytes | None]) -> np.ndarray:
    # A vertex takes 16 bytes, or up to 32 with a height and a measure. The exact count comes later.
    limits.require_vertices(sum(len(blob) for blob in blobs if blob) // 32)
    with np.errstate(invalid="ignore"):  # A coordinate that is no number is found and named later.
        return shapely.from_wkb(blobs, on_invalid="fix")


def mend(geometry: np.ndarray) -> tuple[np.ndarray, dict[int, str]]:
    """Valid flat polygons, with None where a row has no area; and what was wrong, by row."""
    limits.require_vertices(int(shapely.get_num_coordinates(geometry).sum()))
    geometry = shapely.force_2d(geometry)
    points, owners = shapely.get_coordinates(geometry, return_index=True)
    geometry[owners[~(np.abs(points) < LARGEST_COORDINATE).all(axis=1)]] = None
    faults = {}
    sound = shapely.is_valid(geometry) & np.isin(shapely.get_type_id(geometry), (_POLYGON, _MULTIPOLYGON))
    for row in np.flatnonzero(~sound & ~shapely.is_missing(geometry)).tolist():
        if _is_scribble(geometry[row]):
            geometry[row] = None
            continue
        reason = shapely.is_valid_reason(geometry[row]).partition("[")[0].lower()
        valid = _only_polygons(shapely.make_valid(geometry[row]))
        if geometry[row].geom_type == "MultiPolygon":
            # Where two parts overlap, `make_valid` alone would cut a hole.
            parts = [_only_polygons(part) for part in shapely.make_valid(shapely.get_parts(geometry[row]))]
            valid = valid if reason == "nested shells" else shapely.union_all(parts)
        geometry[row] = valid
        faults[row] = "lines or points among its polygons" if reason == "valid geometry" else reason
    geometry[~(shapely.area(geometry) > 0)] = None
    return geometry, {row: fault for row, fault in faults.items() if geometry[row] is not None}


def nearby_pairs(geometry: np.ndarray, distance: float = 0.0) -> np.ndarray:
    """Sorted pairs u < v whose bounding boxes come within the distance."""
    boxes = shapely.box(*(shapely.bounds(geometry) + np.array([-1, -1, 1, 1]) * distance).T)
    found, count = [], 0
    for pairs in query_in_batches(geometry, boxes):
        found.append(pairs[pairs[:, 0] < pairs[:, 1]])
        count += len(found[-1])
        advice = "Its shapes lie on top of one another, or the snap distance is far too large."
        limits.require_within(count, limits.pair_limit(len(geometry)), "pairs of neighbouring shapes", advice)
    return np.unique(np.concatenate(found), axis=0)


def query_in_batches(shapes: np.ndarray, probes: np.ndarray) -> Iterator[np.ndarray]:
    """(probe, shape) pairs whose boxes meet, in batches that stay small even if all of them do."""
    tree, step = shapely.STRtree(shapes), max(16, 10_000_000 // max(len(shapes), 1))
    for start in range(0, len(probes), step):
        yield tree.query(probes[start : start + step]).T + np.array([start, 0])


def shared_borders(geometry: np.ndarray, pairs: np.ndarray, frame: Frame) -> dict[Edge, Border]:
    """The pairs that share a border of positive length, or an area. A corner is no border."""
    borders = {}
    for batch in np.array_split(pairs, len(pairs) // 2_000 + 1):
        shared = shapely.intersection(geometry[batch[:, 0]], geometry[batch[:, 1]])
        touching = shapely.length(shared) > 0
        batch, shared = batch[touching], shared[touching]
        pieces, owners = _pieces(shared)
        areas = shapely.get_type_id(pieces) == _POLYGON
        rings, ring_owners = shapely.get_rings(pieces[areas], return_index=True)
        lengths = np.zeros((2, len(batch)))
        # An overlap's outline runs along both sides of the border that it stands for.
        for lines, pair, share in (
            (pieces[~areas], owners[~areas], 1),
            (rings, owners[areas][ring_owners], 0.5),
        ):
            starts, ends, line = segments(lines)
            for row, values in enumerate([np.hypot(*(ends - starts).T), frame.lengths(starts, ends)]):
                lengths[row] += share * np.bincount(pair[line], values, len(batch))
        measures = zip(*lengths.tolist(), shapely.area(shared).tolist(), strict=True)
        borders.update({(u, v): Border(*row) for (u, v), row in zip(batch.tolist(), measures, strict=True)})
    return borders


def segments(lines: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The start and end of each straight piece of some simple lines, and which line it is from."""
    points, line = shapely.get_coordinates(lines, return_index=True)
    within = line[:-1] == line[1:]
    return points[:-1][within], points[1:][within], line[:-1][within]


def _is_scribble(shape: shapely.Geometry) -> bool:
    """Whether sides pile up on each other everywhere. Mending takes time by the square of that."""
    if shapely.get_num_coordinates(shape) < 100:
        return False
    starts, ends, _ = segments(shapely.get_rings(_pieces(np.array([shape]))[0]))
    sides = shapely.linestrings(np.stack([starts, ends], axis=1)[(starts != ends).any(axis=1)])
    met = accumulate(len(pairs) for pairs in query_in_batches(sides, sides))
    return any(count > 10 * len(sides) + 10_000 for count in met)


def _pieces(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Single points, lines and polygons, each with the position of the shape that it came from."""
    parts, owners = shapely.get_parts(shapes, return_index=True)
    pieces, inner = shapely.get_parts(parts, return_index=True)
    return pieces, owners[inner]


def _only_polygons(shape: shapely.Geometry) -> shapely.Geometry:
    pieces, _ = _pieces(np.array([shape]))
    return shapely.union_all(pieces[shapely.get_type_id(pieces) == _POLYGON])
