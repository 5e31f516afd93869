"""Poisson blending of a hole's source patches, so that no step in tone shows."""

import numpy as np
from scipy import fft

from ts1core.imaging.texture.matches import Matches
from ts1core.imaging.texture.pyramid import NEIGHBOURS, fill_smoothly

# Close to the single best patch at each pixel, since a mean of several loses the finest detail.
_SPREAD, _SELECTIVITY = 1.2, 4
# A larger step at a seam is an edge. Spread out, it would be a smudge.
_LARGEST_STEP = 0.03
# A correction fades over this share of the hole's depth.
_FADE = 0.8


def paint_without_seams(matches: Matches) -> None:
    """Solves a screened Poisson equation for the correction to the blended sources."""
    level, hole = matches.level, matches.hole
    colours = level.colours[matches.box]
    steps = [
        matches.blended(_SPREAD, _SELECTIVITY, *way)[..., : colours.shape[2]]
        for way in ((1, 0), (0, 1))
    ]
    matches.paint(_SPREAD, _SELECTIVITY)
    pull = np.zeros_like(colours)
    for wanted, (first, second) in zip(steps, NEIGHBOURS, strict=True):
        lack = wanted[first] - (colours[second] - colours[first])
        lack = (
            np.clip(lack, -_LARGEST_STEP, _LARGEST_STEP) * (hole[first] | hole[second])[..., None]
        )
        pull[second] += lack
        pull[first] -= lack
    rows, columns = (2 - 2 * np.cos(np.pi * np.arange(side) / side) for side in hole.shape)
    stiffness = np.add.outer(rows, columns) + (_FADE * level.depth) ** -2
    spectrum = fft.dctn(pull, axes=(0, 1)) / stiffness[..., None].astype(np.float32)
    correction = np.ascontiguousarray(fft.idctn(spectrum, axes=(0, 1)))
    # The transform moves the known pixels too. Taking that away pins the correction at the rim.
    drift = correction.copy()
    fill_smoothly(drift, hole)
    colours += correction - drift
