"""A made-up table to try the product on."""

from functools import cache

import numpy as np
import pandas as pd


@cache
def sample_csv() -> bytes:
    """Invented river gauges: flows that differ a thousandfold, outages, a typo and a code."""
    rng, count, months = np.random.default_rng(0), 120, np.arange(18)
    size, height, wet = rng.standard_normal((3, count))
    kind = np.digitize(height + 0.3 * rng.standard_normal(count), [-0.5, 0.5])
    # Lowland rivers peak in winter, and alpine ones when the snow melts.
    season = 0.6 * np.cos((months - np.array([0, 2.5, 5.5])[kind, None]) * np.pi / 6)
    weather = 0.15 * np.outer(1 + 0.5 * wet, rng.standard_normal(months.size))
    drift = 0.06 * rng.standard_normal((count, months.size)).cumsum(axis=1)
    flows = np.exp(3.5 + (1.2 * size + 0.2 * wet)[:, None] + season + weather + drift).round(1)
    for row in range(0, count, 2):
        first = rng.integers(months.size - 3)
        flows[row, first : first + rng.integers(2, 7)] = np.nan
    noise = rng.standard_normal((3, count))
    frame = pd.DataFrame(
        {
            "basin km²": np.exp(7 + 1.2 * size + 0.1 * noise[0]).round(),
            "forest %": (100 / (1 + np.exp(-1 - 1.6 * height - 0.3 * noise[1]))).round(1),
            "ice days": np.maximum(30 + 25 * height + 4 * noise[2], 0).round(),
            **{f"flow {2023 + n // 12}-{n % 12 + 1:02}": flows[:, n] for n in months},
        }
    )
    frame = frame.mask(rng.random(frame.shape) < np.r_[[0.12] * 3, [0.03] * months.size])
    frame.iloc[[1, 5], 4:7] = np.nan
    frame.iloc[3, 8] = 100 * flows[3, 5]
    frame.iloc[[5, 17, 40], 2] = -999
    frame.insert(0, "station", [f"S{number:03}" for number in range(1, count + 1)])
    frame.insert(1, "regime", np.array(["lowland", "upland", "alpine"])[kind])
    return frame.to_csv(index=False, float_format="%.10g").encode()
