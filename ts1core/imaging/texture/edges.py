"""Find straight edges that enter a hole and leave it again, and draw them across.

Patches see only a short stretch of an edge, so alone they cross a hole with a bend or a step.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ts1core.arrays import Array, Mask
from ts1core.imaging.boxes import box_around
from ts1core.imaging.texture.pyramid import Level
from ts1core.imaging.texture.rays import HALF_WIDTH, WORST_MISFIT, trace

# The length of edge that is read beyond each rim is half the hole's depth, within these bounds.
_SHORTEST_END, _LONGEST_END = 5, 12
# In a deeper hole, the ends are too short to aim by.
_DEEPEST = 100
# An edge is certain up to this misfit.
_CERTAIN_MISFIT = 0.15


class Edge(NamedTuple):
    """Pixels of a level, with their first channels and how sure those are, from 0 to 1."""

    rows: Array
    columns: Array
    values: Array
    confidence: Array


def find_edges(levels: list[Level]) -> list[list[Edge]]:
    """For each level, its own edges after the finer ones', so that all levels agree."""
    found: list[list[Edge]] = []
    for level in levels:
        finer = [_halved(edge, level) for edge in found[-1]] if found else []
        own = [_traced(level)] if level.depth <= _DEEPEST and level.hole.any() else []
        found.append([edge for edge in (*finer, *own) if edge.rows.size])
    return found


def draw(edges: list[Edge], level: Level) -> Mask:
    """Returns the pixels that are certain."""
    settled = np.zeros_like(level.hole)
    for rows, columns, values, confidence in edges:
        at = rows, columns, slice(values.shape[1])
        level.values[at] += confidence[:, None] * (values - level.values[at])
        settled[rows, columns] |= confidence == 1
    return settled


def _traced(level: Level) -> Edge:
    beyond = int(np.clip(level.depth / 2, _SHORTEST_END, _LONGEST_END))
    box = box_around(np.nonzero(level.hole), beyond + HALF_WIDTH + 2, level.hole.shape)
    values, unknown = level.values[box].copy(), level.unknown[box].copy()
    colours = level.colours[box]
    down, across = np.gradient(colours, axis=(0, 1))
    clear = ~ndimage.binary_dilation(unknown)
    pairs = (down, down), (down, across), (across, across)
    products = [np.einsum("ijk,ijk->ij", *pair) * clear for pair in pairs]
    tensors = ndimage.uniform_filter(np.dstack(products), (5, 5, 1))
    drawn, misfits = np.zeros_like(values), np.full(unknown.shape, WORST_MISFIT, np.float32)
    trace(values, colours.shape[2], unknown, tensors, beyond, drawn, misfits)
    confidence = np.clip((WORST_MISFIT - misfits) / (WORST_MISFIT - _CERTAIN_MISFIT), 0, 1)
    at = np.nonzero(level.hole[box] & (confidence > 0.01))
    return Edge(at[0] + box[0].start, at[1] + box[1].start, drawn[at], confidence[at])


def _halved(edge: Edge, coarser: Level) -> Edge:
    """Only its colours, since each level has a roughness of its own."""
    width, colours = coarser.hole.shape[1], coarser.colours.shape[2]
    places, parent = np.unique(edge.rows // 2 * width + edge.columns // 2, return_inverse=True)
    weights = np.bincount(parent, edge.confidence)
    sums = [np.bincount(parent, edge.confidence * plane) for plane in edge.values.T[:colours]]
    kept = coarser.hole.ravel()[places]
    values = np.column_stack(sums)[kept] / weights[kept, None]
    return Edge(places[kept] // width, places[kept] % width, values, weights[kept] / 4)
