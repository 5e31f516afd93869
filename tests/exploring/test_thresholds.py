"""Each threshold is the minimiser of its own objective, by brute force."""

import numpy as np
import pytest

from ts1core import tl1
from ts1core.exploring.map_problem import A_OVER_T, ts1_at
from ts1core.exploring.thresholds import RIVALS

T = 1.5


def scad_penalty(y, gamma):
    bent = (2 * gamma * T * y - y**2 - T**2) / (2 * (gamma - 1))
    return np.select([y <= T, y <= gamma * T], [T * y, bent], T**2 * (gamma + 1) / 2)


PENALTIES = {
    "soft": lambda y, _: T * y,
    "hard": lambda y, _: T**2 / 2 * (y > 0),
    "half": lambda y, _: (T / 1.5) ** 1.5 * np.sqrt(y),
    "scad": scad_penalty,
    "mcp": lambda y, gamma: np.where(y <= gamma * T, T * y - y**2 / (2 * gamma), gamma * T**2 / 2),
}


def check(shrink, penalty):
    inputs = T * np.r_[0.2, 0.999, np.geomspace(1.001, 80, 25)]
    found = shrink(inputs, T)
    for x, y in zip(inputs, found, strict=True):
        grid = np.linspace(0, x, 20_001)
        assert y == pytest.approx(
            grid[np.argmin((grid - x) ** 2 / 2 + penalty(grid))], abs=1e-4 * x
        )
    assert ((found > 0) == (inputs > T)).all()


@pytest.mark.parametrize(("name", "gamma"), [(n, gamma) for n in RIVALS for gamma in RIVALS[n]])
def test_a_rival(name, gamma):
    check(RIVALS[name][gamma], lambda y: PENALTIES[name](y, gamma))


@pytest.mark.parametrize("ratio", A_OVER_T)
def test_ts1(ratio):
    a = ratio * T
    check(ts1_at(ratio), lambda y: tl1.lam_for_threshold(T, a) * (a + 1) * y / (a + y))
