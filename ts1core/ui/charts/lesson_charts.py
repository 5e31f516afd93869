"""The charts of the thresholds page, all at one a and λ."""

from functools import cache

import numpy as np

from ts1core import tl1
from ts1core.experiments import lesson
from ts1core.imaging.experiment import Experiment
from ts1core.imaging.samples import sample_photo
from ts1core.linalg.svd import Triplets, full_svd
from ts1core.tl1 import Regime
from ts1core.ui.charts.pictures import photo_source, picture
from ts1core.ui.charts.plots import (
    GOLD,
    GREY,
    INK,
    PURPLE,
    REGIME_LOOKS,
    Trace,
    axis,
    chart,
    dots,
    guide,
    line,
    regime_name,
)
from ts1core.ui.charts.tiles import Tile

A_RANGE, LAM_RANGE, X_RANGE = (0.01, 100.0), (0.001, 30.0), (0.1, 10.0)
HEIGHT = 290
_SUB, _CRITICAL, _SUPER = (REGIME_LOOKS[regime].colour for regime in Regime)


def lesson_tiles(a: float, lam: float, x: float) -> list[Tile]:
    return [
        _penalty(a),
        _level_lines(a),
        _function(a, lam, x),
        _objective(a, lam, x),
        _plane(a, lam),
        _two_thresholds(a, lam),
        *_matrix(a, lam),
        _paths(a, lam),
    ]


def _penalty(a: float) -> Tile:
    x = 2 * np.linspace(-1, 1, 81) ** 3
    traces = [
        line([-2, 0, 2], [2, 0, 2], "ℓ1", GOLD, "dash"),
        line([-2, 0, 0, 0, 2], [1, 1, 0, 1, 1], "ℓ0", PURPLE, "dot"),
        line(x, tl1.penalty(x, a), "TL1", INK, width=3),
    ]
    return chart(
        "penalty",
        "The penalty",
        traces,
        axis("x"),
        axis("cost", span=(-0.05, 2)),
        span=6,
        height=HEIGHT,
    )


def _level_lines(a: float) -> Tile:
    traces = [line([1, 0, -1, 0, 1], [0, 1, 0, -1, 0], "ℓ1 at level 1", GOLD, "dash")]
    for level in (0.5, 0.75, 1.0):
        name = "TL1 at 0.5, 0.75, 1" if level == 1 else None
        traces.append(line(*lesson.level_line(a, level), name, INK, width=3 if name else 1))
    x, y = axis("x₁", span=(-1.1, 1.1)), axis("x₂", span=(-1.1, 1.1), scaleanchor="x")
    return chart("levels", "Its level lines in the plane", traces, x, y, span=6, height=HEIGHT)


def _function(a: float, lam: float, x: float) -> Tile:
    t, regime = tl1.threshold_value(lam, a), tl1.regime_of(lam, a)
    colour, reach = REGIME_LOOKS[regime].colour, lesson.window(t)
    styles = {"soft": (GOLD, "dash"), "hard": (PURPLE, "dot"), "half": (GREY, "dashdot")}
    traces = [
        line(*curve, name, *styles[name], width=1.5)
        for name, curve in lesson.rival_curves(t, reach).items()
    ]
    traces.append(line(*lesson.threshold_curve(lam, a, reach), "TL1", colour, width=3.5))
    traces.append(dots([x], [tl1.threshold(x, lam, a)], "your x", INK, "x", 10))
    gap = lesson.jump(lam, a) if regime is Regime.SUPER_CRITICAL else 0.0
    if gap:
        traces += [
            dots([t], [0], None, colour, size=9),
            dots([t], [gap], None, colour, "circle-open", 9),
        ]
    title = f"{regime_name(regime)}: t = {t:.3g}, " + (
        f"then a jump of {gap:.3g}" if gap else "with no jump"
    )
    x_axis, y_axis = (
        axis("input x", span=(0, reach)),
        axis("output g(x)", span=(-0.04 * reach, reach)),
    )
    return chart(
        "function",
        title,
        traces,
        x_axis,
        y_axis,
        span=12,
        height=HEIGHT,
        shapes=[guide(t, label="t")],
    )


def _objective(a: float, lam: float, x: float) -> Tile:
    y = 1.1 * x * np.linspace(0, 1, 90) ** 2
    best = float(tl1.threshold(x, lam, a))
    others = [place for place in lesson.local_minima(x, lam, a) if abs(place - best) > 1e-6 * x]
    colour = REGIME_LOOKS[tl1.regime_of(lam, a)].colour
    traces = [
        line(y, lesson.objective(y, x, lam, a), "objective", colour, width=3),
        dots([best], lesson.objective(best, x, lam, a), "lowest point: g(x)", INK, "x", 11),
        dots(
            others,
            lesson.objective(np.array(others), x, lam, a),
            "another valley",
            INK,
            "circle-open",
            11,
        ),
    ]
    valleys = "two valleys" if others else "one valley"
    title = f"At x = {x:.3g}: {valleys}, lowest at y = {best:.3g}"
    traces.append(line([0, y[-1]], [x**2 / 2] * 2, "the cost of y = 0", GREY, "dash", width=1))
    return chart(
        "objective",
        title,
        traces,
        axis("candidate y"),
        axis("cost"),
        span=12,
        height=HEIGHT,
    )


def _regions(a_range: tuple[float, float], lam_range: tuple[float, float]) -> list[Trace]:
    a = np.geomspace(*a_range, 40)
    still = {"hoverinfo": "skip"}
    below, above = ([end] * 2 for end in (lam_range[0] * 1e-9, lam_range[1] * 1e3))
    return [
        line(a_range, below, None, _SUB, width=0, **still),
        line(
            a,
            tl1.critical_lam(a),
            regime_name(Regime.CRITICAL),
            _CRITICAL,
            fill="tonexty",
            fillcolor=f"{_SUB}2a",
            **still,
        ),
        line(
            a_range, above, None, _SUPER, width=0, fill="tonexty", fillcolor=f"{_SUPER}2a", **still
        ),
    ]


def _region_names() -> list[Trace]:
    corners = (
        (Regime.SUPER_CRITICAL, 0.02, 0.98, "left", "top"),
        (Regime.SUB_CRITICAL, 0.98, 0.02, "right", "bottom"),
    )
    return [
        {"text": regime_name(regime), "x": x, "y": y, "xanchor": across, "yanchor": down}
        | {"xref": "paper", "yref": "paper", "showarrow": False}
        for regime, x, y, across, down in corners
    ]


def _plane(a: float, lam: float) -> Tile:
    traces = [*_regions(A_RANGE, LAM_RANGE), dots([a], [lam], "you are here", INK, "x", 12)]
    x, y = (
        axis(name, True, span, fixedrange=True, dtick=1)
        for name, span in (("a", A_RANGE), ("λ", LAM_RANGE))
    )
    title = "Click to set a and λ"
    return chart(
        "plane",
        title,
        traces,
        x,
        y,
        span=6,
        height=HEIGHT,
        pick="place",
        annotations=_region_names(),
    )


def _two_thresholds(a: float, lam: float) -> Tile:
    critical = tl1.critical_lam(a)
    lams = np.linspace(0, 1, 60) ** 2 * max(3 * critical, 1.2 * lam)
    t = tl1.threshold_value(lam, a)
    traces = [
        line(lams, tl1.sub_critical_threshold(lams, a), "t₂", _SUB),
        line(lams, tl1.super_critical_threshold(lams, a), "t₃", _SUPER, "dash"),
        dots([critical], [a / 2], "touch", _CRITICAL, "diamond", 10),
        dots([lam], [t], "t", INK, "x", 11),
    ]
    y = axis("threshold", span=(0, 1.6 * tl1.threshold_value(float(lams[-1]), a)))
    return chart("touch", "The two formulas for t", traces, axis("λ"), y, span=6, height=HEIGHT)


@cache
def _picture_svd() -> Triplets:
    return full_svd(Experiment(side=256).apply(sample_photo("camera").pixels).truth)


def _matrix(a: float, lam: float) -> list[Tile]:
    left, values, right = _picture_svd()
    shrunk, t = tl1.threshold(values, lam, a), tl1.threshold_value(lam, a)
    rank = int(np.count_nonzero(shrunk))
    index = np.arange(values.size) + 1
    colour = REGIME_LOOKS[tl1.regime_of(lam, a)].colour
    traces = [
        line(index, values, "before", GREY, "dot"),
        line(index[:rank], shrunk[:rank], "after", INK),
        line([1, values.size], [t, t], "threshold t", colour, "dash"),
    ]
    y = axis("σ", True, (1e-3, 2 * values[0]), dtick=1)
    source = photo_source((left[:, :rank] * shrunk[:rank]) @ right[:rank])
    return [
        chart(
            "values",
            "The picture's singular values",
            traces,
            axis("index"),
            y,
            span=7,
            height=HEIGHT,
        ),
        picture("picture", f"Rank {rank} of {values.size}", source, 5, HEIGHT),
    ]


def _paths(a: float, lam: float) -> Tile:
    a_range, lam_range = (1e-3, 1e3), (1e-6, 1e3)
    traces = _regions(a_range, lam_range)
    for method, colour, symbol in (
        ("ts1-s1", PURPLE, "triangle-down"),
        ("ts1-s2", INK, "circle-open"),
    ):
        path = dots(*lesson.solver_path(method), method, colour, symbol)
        traces.append(path | {"mode": "lines+markers", "line": {"color": colour, "width": 1}})
    traces.append(dots([a], [lam], "you are here", GOLD, "x", 12))
    x, y = axis("a", True, a_range, dtick=1), axis("λμ", True, lam_range, dtick=2)
    title = "Two real runs, a mark per iteration, from the top down"
    return chart("paths", title, traces, x, y, span=12, height=HEIGHT, annotations=_region_names())
