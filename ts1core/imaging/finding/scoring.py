"""The log-odds that each candidate is damage, from two logistic models.

The first judges a candidate alone. The second also compares it with those that the first is sure
of, since the marks on one photo are alike. `benchmarks.fit_damage` fits the weights.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from ts1core.arrays import Array
from ts1core.imaging.finding.candidates import Measures

# For the columns of `own_features`, and then those of `context_features`.
_FIRST_WEIGHTS = np.array([0.09, 0.1, -2.03, 1.89, 2.65, -1.62, -0.64, -1.81])
_SECOND_WEIGHTS = np.array(
    [12.63, 1.16, -1.44, 1.52, -1.42, -1.4, -0.5, -0.98, 0.32, 4.94, -1.89, -0.9, -0.64]
)
_SURE_LOG_ODDS = 3
# The traits of damage in general. They count for as much as sure marks of this total strength.
_USUAL_TRAITS, _USUAL_SPREAD, _USUAL_WEIGHT = np.array([-0.64, -0.57, -0.95]), 0.32, 50
_LEAST_SPREAD = 0.1
# A photo with fewer sure marks than this, in strength per pixel, is about as good as clean.
_CLEAN_DENSITY = 3e-4


def log_odds(light_and_dark: Sequence[Measures], grey: Array) -> list[Array]:
    own = [own_features(measures, grey) for measures in light_and_dark]
    first = [features @ _FIRST_WEIGHTS for features in own]
    context = context_features(light_and_dark, first, grey.size)
    return [np.hstack(features) @ _SECOND_WEIGHTS for features in zip(own, context, strict=True)]


def own_features(measures: Measures, grey: Array) -> Array:
    """A constant, the logarithms of six measures, and that of the whole photo's fine detail."""
    rows = grey[:: 1 + grey.size // 1_000_000].astype(np.int16)
    detail = np.abs(np.diff(rows, 2, axis=1)).sum() / rows.size + 1
    names = "height", "unevenness", "clearance", "sharpness", "roughness", "clutter"
    columns = np.broadcast_arrays(np.e, *(getattr(measures, name) for name in names), detail)
    return np.log(np.column_stack(columns))


def context_features(
    light_and_dark: Sequence[Measures], first_log_odds: Sequence[Array], pixels: int
) -> list[Array]:
    """For each tone, the logarithms of its sure marks' density and of their share of both tones'.

    Then come the amounts by which each candidate is softer, fainter and wider than those marks.
    """
    strengths = [
        expit(odds - _SURE_LOG_ODDS) * np.sqrt(measures.area) * (measures.height / 100) ** 2
        for measures, odds in zip(light_and_dark, first_log_odds, strict=True)
    ]
    densities = np.array([each.sum() / pixels + _CLEAN_DENSITY for each in strengths])
    shared = np.log([densities, densities / densities.sum()]).T
    return [
        np.hstack([np.tile(row, (len(weights), 1)), _shortfalls(measures, weights)])
        for row, measures, weights in zip(shared, light_and_dark, strengths, strict=True)
    ]


def _shortfalls(measures: Measures, weights: Array) -> Array:
    """How far each candidate's traits fall below their weighted mean, in standard deviations."""
    opacity = measures.height / (measures.height + measures.headroom)
    traits = np.log([measures.sharpness / measures.height, opacity, 1 / measures.width]).T
    total = weights.sum() + _USUAL_WEIGHT
    mean = (weights @ traits + _USUAL_WEIGHT * _USUAL_TRAITS) / total
    variance = (weights @ (traits - mean) ** 2 + _USUAL_WEIGHT * _USUAL_SPREAD**2) / total
    return np.maximum(mean - traits, 0) / np.sqrt(variance + _LEAST_SPREAD**2)
