"""A made-up table to try the product on."""

from functools import cache

import numpy as np
import pandas as pd


@cache
def sample_csv() -> bytes:
    """Invented weather stations in mixed units, with 15% of the readings lost."""
    rng = np.random.default_rng(0)
    north, inland, height, wet = rng.standard_normal((4, 150))
    months = ("Jan", "Mar", "May", "Jul", "Sep", "Nov")
    summer = -np.cos(np.arange(6) * np.pi / 3)
    readings = {"height m": 800 + 150 * height}
    for month, season in zip(months, summer, strict=True):
        readings[f"{month} °C"] = 10 - 3 * north - height + season * (9 + 2 * inland)
    for month, season in zip(months[::3], summer[::3], strict=True):
        readings[f"{month} rain mm"] = 80 + 14 * wet + 6 * height + season * (10 + 8 * inland)
    readings["sun hours"] = 1900 - 200 * north - 120 * wet
    readings["pressure hPa"] = 922 - 17 * height
    frame = pd.DataFrame(readings)
    frame += 0.08 * frame.std().to_numpy() * rng.standard_normal(frame.shape)
    frame = frame.round(1).mask(rng.random(frame.shape) < 0.15)
    frame.insert(0, "station", [f"S{number:03}" for number in range(1, len(frame) + 1)])
    return frame.to_csv(index=False).encode()
