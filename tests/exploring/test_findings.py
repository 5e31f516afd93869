from types import SimpleNamespace

import numpy as np

from ts1core.exploring.findings import summary
from ts1core.exploring.map_problem import Curve

U = [0.6, 0.6, 0.55, 0.5, 0.41, 0.4, 0.405, 0.45, 0.5, 0.6, 0.7, 1.0]


def curve(least, last=1.0, scatter=0.0):
    misses = least**2 * (1 + scatter * np.resize([1, -1], 20))
    return Curve(np.array([1.0, least, last]), misses, 0)


def told(columns, rivals, held_out=False, baseline=1.0):
    problem = SimpleNamespace(held_out=held_out, baseline=baseline)
    return summary(problem, [*map(curve, columns)], rivals)


def test_wins_ties_and_losses():
    rivals = {"soft": curve(0.9), "half": curve(0.392), "mcp": curve(0.41), "mine": curve(0.3)}
    assert told(U, rivals) == (
        "TS1 does best at a/t = 2 to 8, which tie, with an error of 0.4. The error is 50% higher "
        "at the smallest a and 2.5 times as high at the largest a. On this problem TS1 loses to "
        "mine (0.3), and ties with half and MCP, and beats soft."
    )


def test_a_lead_that_few_held_out_entries_cannot_support_is_a_tie():
    rivals = {"soft": curve(0.44, scatter=0.9)}
    assert "beats soft" in told(U, rivals)
    assert "ties with soft" in told(U, rivals, held_out=True)
    assert "beats soft" in told(U, {"soft": curve(0.44, scatter=0.1)}, held_out=True)


def test_a_rival_that_the_grid_cuts_short_is_named():
    assert told(U, {"soft": curve(0.9, last=0.8)}).endswith("might do better for soft.")


def test_no_lesson_is_drawn_where_there_is_none():
    rivals = {"soft": curve(0.4)}
    assert "hardly matters" in told([0.4, 0.41] * 6, rivals)
    assert "says nothing about a" in told(U, rivals, baseline=0.405)
    assert "recovers the" in told([1e-4, 3e-3] * 6, rivals)
    # Around a large mean, these errors are no recovery.
    assert "recovers the" not in told([1e-4, 3e-3] * 6, rivals, baseline=4e-3)
