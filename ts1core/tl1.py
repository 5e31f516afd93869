"""The transformed ℓ1 penalty and its threshold.

Source: Zhang, Yin and Xin, arXiv:1506.04444, section 2.1.
"""

import math
from enum import StrEnum
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ts1core.arrays import Array
from ts1core.errors import InputError

# A λ computed to be critical differs from a²/(2(a+1)) by a few roundings.
_CRITICAL_BAND = 1e-12


class Regime(StrEnum):
    """The threshold function is continuous up to the critical λ and jumps beyond it."""

    SUB_CRITICAL = "sub-critical"
    CRITICAL = "critical"
    SUPER_CRITICAL = "super-critical"


def penalty(x: ArrayLike, a: float) -> Any:
    """ρ_a(|x|) = (a + 1)|x| / (a + |x|), entrywise."""
    _, a = _checked(0.0, a)
    size = np.abs(_real(x))
    with np.errstate(invalid="ignore"):
        return np.where(np.isinf(size), a + 1, (a + 1) * (size / (a + size)))[()]


def critical_lam(a: Any) -> Any:
    return a * (a / (a + 1)) / 2


def sub_critical_threshold(lam: Any, a: float) -> Any:
    """t₂, where zero stops being a local minimum."""
    return lam * ((a + 1) / a)


def super_critical_threshold(lam: Any, a: float) -> Any:
    """t₃, where the second minimum becomes as low as the one at zero."""
    return (2 * lam * (a + 1)) ** 0.5 - a / 2


def regime_of(lam: float, a: float) -> Regime:
    critical = critical_lam(a)
    if abs(lam - critical) <= _CRITICAL_BAND * critical:
        return Regime.CRITICAL
    return Regime.SUB_CRITICAL if lam < critical else Regime.SUPER_CRITICAL


def threshold_value(lam: float, a: float) -> float:
    """The t at and below which `threshold` gives zero."""
    lam, a = _checked(lam, a)
    if lam <= critical_lam(a):
        return float(sub_critical_threshold(lam, a))
    return float(super_critical_threshold(lam, a))


def lam_for_threshold(t: float, a: float) -> float:
    """The inverse of `threshold_value` in λ."""
    if t <= a / 2:
        return t * (a / (a + 1))
    return (a + 2 * t) * ((a + 2 * t) / (a + 1)) / 8


def threshold(x: ArrayLike, lam: float, a: float) -> Any:
    """g(x) = argmin over y of ½(y − x)² + λρ_a(|y|), entrywise."""
    lam, a = _checked(lam, a)
    t = threshold_value(lam, a)
    values = _real(x)
    size = np.abs(values)
    shrunk = np.where(size <= t, 0.0, values)
    above = (size > t) & np.isfinite(size)
    if lam > 0:
        shrunk[above] = np.copysign(_refined_branch(size[above], lam, a), values[above])
    return shrunk[()]


def nonzero_branch(size: Array, lam: float, a: float) -> Array:
    """h(x) for x ≥ t, with an absolute error of a few roundings of x.

    The paper's cosine form subtracts terms of size a, so it loses every digit once a ≫ x.
    The half-angle form here subtracts only the shrinkage itself.
    """
    total = size + a
    sine = np.sqrt((6.75 * lam / total) * (a / total) * ((a + 1) / total))
    angle = np.arcsin(np.minimum(sine, 1.0)) / 3
    return np.maximum(size - (4 / 3) * total * np.sin(angle) ** 2, 0.0)


def _refined_branch(size: Array, lam: float, a: float) -> Array:
    """h(x) to full relative accuracy, even just above t, where it is far smaller than x.

    There h is the small root of y³ + (2a − x)y² + a(a − 2x)y − a²(x − t₂), and nearly double
    at the critical λ. Dividing out the cubic's isolated root leaves a quadratic whose
    coefficients carry x − t₂, which is formed exactly.
    """
    shrunk = nonzero_branch(size, lam, a)
    near = shrunk < 1e-2 * size
    if not near.any():
        return shrunk
    exact_t2 = Fraction(lam) * (Fraction(a) + 1) / Fraction(a)
    t2 = float(exact_t2)
    x = size[near] / a
    excess = ((size[near] - t2) - float(exact_t2 - Fraction(t2))) / a
    slope = (a - 2 * size[near]) / a
    rough = shrunk[near] / a
    # In z = 1 + y/a the cubic's other two roots follow from the rough one without cancellation.
    gap = np.maximum(x - rough, 0.0)
    isolated = (gap - np.sqrt(gap * (gap + 4 * (1 + rough)))) / 2 - 1
    product = excess / isolated
    half_sum = (slope - product) / isolated / 2
    spread = np.sqrt(np.maximum(half_sum**2 - product, 0.0))
    with np.errstate(divide="ignore", invalid="ignore"):
        root = np.where(half_sum >= 0, half_sum + spread, product / (half_sum - spread))
    shrunk[near] = a * np.maximum(root, 0.0)
    return shrunk


def _real(x: ArrayLike) -> Array:
    try:
        if not np.iscomplexobj(x):
            return np.asarray(x, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"x must be a number or an array of numbers: {error}.") from error
    raise InputError("x is complex. Pass real numbers, such as its absolute values.")


def _checked(lam: float, a: float) -> tuple[float, float]:
    """As Python's floats: NumPy's small types would round, or wrap around."""
    try:
        finite_lam, finite_a = math.isfinite(lam), math.isfinite(a)
    except TypeError as error:
        raise InputError("lam and a must each be one number. Only x may be an array.") from error
    if not (finite_a and a > 0):
        raise InputError(f"a must be a finite number above 0, but it is {a}.")
    if not (finite_lam and lam >= 0):
        raise InputError(f"lam must be a finite number, 0 or more, but it is {lam}.")
    return float(lam), float(a)
