"""The radial graph and the clusters' curves, laid over the map."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
from plotly.colors import sample_colorscale, unlabel_rgb

from engine.decomposition.embedding import Embedding
from engine.views.drawing import Drawing


class RadialDrawing:
    """An inner face is a point among its units. The outer face of each part is a ring around it."""

    def __init__(self, embedding: Embedding, drawing: Drawing) -> None:
        self.embedding, self.units = embedding, drawing.points
        self.edges = self.units[np.array(embedding.edges, np.int64).reshape(-1, 2)]
        lengths = np.hypot(*(self.edges[:, 0] - self.edges[:, 1]).T)
        gap = 0.35 * float(np.median(lengths)) if len(lengths) else 0.0
        if drawing.shapes is None:  # Such a map is framed close to its units.
            gap = min(gap, 0.03 * float(np.ptp(self.units, axis=0).max()))

        faces = dict(enumerate(embedding.faces, embedding.unit_count))
        outer = {
            max((n for n in nodes if n in faces), key=lambda n: len(faces[n]))
            for nodes in embedding.components
        }
        self.faces: dict[int, np.ndarray] = {}
        self.rings: list[np.ndarray] = []
        # Where each corner meets its face, and where a curve that follows the face passes its next edge.
        self._meets, self._passes = np.empty((2, len(embedding.turn), 2))
        for node, corners in faces.items():
            points = self.units[[embedding.corner_unit[corner] for corner in corners]]
            if node in outer:
                self._meets[corners], self._passes[corners] = _offset(points, gap)
                ring = np.stack([self._meets[corners], self._passes[corners]], axis=1).reshape(-1, 2)
                self.rings.append(np.vstack([ring, ring[:1]]))
            else:
                self._meets[corners] = self._passes[corners] = self.faces[node] = points.mean(axis=0)

    @property
    def spokes(self) -> np.ndarray:
        """The radial graph's edges."""
        return np.stack([self.units[self.embedding.corner_unit], self._meets], axis=1)

    def curve(self, edges: Collection[int]) -> list[np.ndarray]:
        """The closed curve around these edges, as one path for each face that it crosses."""
        embedding, inside, paths = self.embedding, set(edges), []
        for corner in range(len(embedding.turn)):
            behind, ahead = embedding.edges_at(corner)
            if behind in inside or ahead not in inside:
                continue
            path = [self.units[embedding.corner_unit[corner]]]
            while embedding.edges_at(corner)[1] in inside:
                path += [self._meets[corner], self._passes[corner]]
                corner = embedding.turn[corner] ^ 1
            paths.append(np.array([*path, self._meets[corner], self.units[embedding.corner_unit[corner]]]))
        return paths


def hop_colors(radius: int) -> list[str]:
    """A colour for each distance from 0 to `radius`, pale enough to draw lines on."""
    shades = sample_colorscale("YlGnBu", np.linspace(0.62, 0.05, radius + 1).tolist())
    return ["#{:02X}{:02X}{:02X}".format(*map(int, unlabel_rgb(shade))) for shade in shades]


def _offset(walk: np.ndarray, gap: float) -> tuple[np.ndarray, np.ndarray]:
    """Points just outside a closed walk: one by each stop, and one by the step that follows it."""
    steps = np.roll(walk, -1, axis=0) - walk
    area = np.sum((walk - walk[0])[:, 0] * steps[:, 1] - (walk - walk[0])[:, 1] * steps[:, 0])
    ahead = _unit_length(steps)
    outward = ahead[:, ::-1] * ((1, -1) if area >= 0 else (-1, 1))
    between = outward + np.roll(outward, 1, axis=0)
    dead_end = np.hypot(*between.T) < 1e-6
    between[dead_end] = -ahead[dead_end]
    return walk + gap * _unit_length(between), walk + steps / 2 + gap * outward


def _unit_length(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.maximum(np.hypot(*vectors.T), 1e-300)[:, np.newaxis]
