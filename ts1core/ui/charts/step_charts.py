"""The charts of a solver at work."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ts1core.arrays import Array
from ts1core.experiments.lesson import threshold_curve
from ts1core.linalg.svd import product_singular_values
from ts1core.solvers.step import Record, Step
from ts1core.tl1 import threshold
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
    line,
    numbers,
    regime_name,
    thinned,
)
from ts1core.ui.charts.tiles import Tile

HEIGHT = 200
_MOST_VALUES = 150
# The threshold plot is in units of t: linear up to the knee, and logarithmic from there to its end.
_KNEE = 3.0
# The powers of ten at which it may end, each with those that get a tick, and the length it adds.
_ENDS = {1: ((1,), 1.0), 2: ((1, 2), 2.0), 4: ((2, 4), 2.5), 6: ((3, 6), 2.5), 9: ((3, 6, 9), 2.5)}
_POWERS = {1: "10", 2: "100", 3: "10³", 4: "10⁴", 6: "10⁶", 9: "10⁹"}


def spectrum(
    step: Record | None, role: str | None, span: int, title: str = "Singular values"
) -> Tile:
    traces = []
    if step is not None and step.singular_values is not None:
        before = step.singular_values[: max(_MOST_VALUES, step.rank + 10)]
        traces.append(dots(np.arange(before.size) + 1, before, "before", GREY, "circle-open", 7))
    if (
        step is not None
        and step.rank
        and (step.shrunk_values is not None or isinstance(step, Step))
    ):
        # A method that takes no SVD still has an estimate with singular values.
        after = _kept_values(step)
        traces.append(dots(np.arange(after.size) + 1, after, "after", INK, size=4))
    # The axis grows in jumps, so that it need not be redrawn in each frame.
    count = max((len(trace["x"]) for trace in traces), default=0)
    width = 16 * 1.5 ** max(0, math.ceil(math.log((count + 1) / 16, 1.5)))
    if step is not None and step.threshold and traces:
        colour = REGIME_LOOKS[step.regime].colour if step.regime else GOLD
        # As a trace, the threshold also keeps itself within the axis range.
        traces.append(line([0, width], [step.threshold] * 2, role, colour, "dash"))
    return chart(
        "spectrum",
        title,
        traces,
        axis("index", span=(0, width)),
        axis("σ", log=bool(traces)),
        span=span,
        height=HEIGHT,
        note="This step has none." if step is not None and not traces else "",
        help="Each step splits its matrix into directions of size σ. Those under the dashed "
        "threshold are dropped, and those above it shrink a little.",
    )


def reach_of(step: Record) -> float:
    """Its largest singular value, in units of its threshold."""
    values = step.singular_values
    return (
        float(values.max(initial=0)) / step.threshold
        if step.threshold and values is not None
        else 0.0
    )


def threshold_function(step: Record | None, role: str, span: int, largest: float) -> Tile:
    """Both axes are in units of the threshold, so they stand still while it falls.

    They grow in jumps, to hold the `largest` value that the run has had in those units.
    """
    power = next((each for each in _ENDS if largest <= 10**each), max(_ENDS))
    ticked, length = _ENDS[power]

    def folded(sizes: ArrayLike) -> Array:
        beyond = np.log(np.clip(sizes, _KNEE, 10.0**power) / _KNEE) / np.log(10**power / _KNEE)
        return np.minimum(sizes, _KNEE) + length * beyond

    traces: list[Trace] = []
    reach, t = _KNEE + length, step.threshold if step else None
    if step and t:
        traces.append(line([0, reach], [0, reach], None, GREY, "dot", width=1, hoverinfo="skip"))
    if step and t and step.regime and step.lam is not None and step.a is not None:
        near = threshold_curve(step.lam * (step.mu or 1.0), step.a, _KNEE * t)
        far = t * np.geomspace(_KNEE, 10**power, 12)
        ends = far, threshold(far, step.lam * (step.mu or 1.0), step.a)
        x, y = (
            folded(np.r_[one, other] / t).round(3) for one, other in zip(near, ends, strict=True)
        )
        colour = REGIME_LOOKS[step.regime].colour
        traces.append(line(x, y, regime_name(step.regime), colour, hoverinfo="skip"))
    if step and t and step.singular_values is not None and step.shrunk_values is not None:
        shown = slice(max(_MOST_VALUES, step.rank + 10))
        before, after = step.singular_values[shown], step.shrunk_values[shown]
        for name, own, colour, symbol in (
            ("dropped", after <= 0, GREY, "x"),
            ("kept", after > 0, INK, "circle-open"),
        ):
            x, y = (folded(values[own] / t).round(3) for values in (before, after))
            hover = {
                "customdata": numbers(before[own]),
                "text": numbers(after[own]),
                "hovertemplate": "%{customdata:.4g} → %{text:.4g}<extra></extra>",
            }
            traces.append(dots(x, y, f"{x.size} {name}", colour, symbol, 7) | hover)
    unit = role.split()[-1]
    names = {0: "0", 1: unit, 2: f"2{unit}", 3: f"3{unit}"}
    names |= {10**each: _POWERS[each] + unit for each in ticked}
    ticks: dict[str, Any] = {
        "tickvals": numbers(folded(list(names))),
        "ticktext": [*names.values()],
    }
    return chart(
        "function",
        "Threshold function",
        traces,
        axis("σ before", span=(-0.02 * reach, 1.03 * reach), **ticks),
        axis("σ after", span=(-0.05 * reach, 1.05 * reach), **ticks),
        span=span,
        height=HEIGHT,
        note="This step has no threshold." if step and not t else "",
        help="What this step does to a singular value of each size. On the dotted diagonal it "
        "would be left as it is. Past three times the threshold, the axes are logarithmic.",
    )


def parameters(history: Sequence[Record], role: str, span: int) -> Tile:
    shown = [history[index] for index in thinned(len(history))]
    x = [record.iteration for record in shown]
    traces = []
    for name, field, colour, dash in (
        (role.split()[-1], "threshold", INK, "solid"),
        ("λ", "lam", PURPLE, "dash"),
        ("a", "a", GOLD, "dot"),
    ):
        values = [getattr(record, field) or np.nan for record in shown]
        if not np.isnan(values).all():
            traces.append(line(x, values, name, colour, dash))
    spaced = shown[:: 1 + len(shown) // 14]
    for regime, look in REGIME_LOOKS.items():
        if own := [record for record in spaced if record.regime is regime]:
            where = [record.iteration for record in own], [record.threshold or 0 for record in own]
            traces.append(
                dots(*where, regime.value.removesuffix("-critical"), look.colour, look.symbol)
            )
    return chart(
        "parameters",
        "Parameters and regime",
        traces,
        _iteration_axis(),
        axis("", log=bool(traces)),
        span=span,
        height=HEIGHT,
        help="t is the threshold, λ the weight of the penalty and a its shape. The marks on t "
        "give the regime: sub-critical and critical are continuous, super-critical jumps.",
    )


def progress_chart(
    title: str,
    scores: Sequence[dict[str, float]],
    span: int,
    height: int,
    help: str,
) -> Tile:
    """Errors on a logarithmic axis, and any curve named PSNR on an axis of its own."""
    kept = thinned(len(scores))
    x = [index + 1 for index in kept]
    looks = iter(((INK, "solid"), (GOLD, "dot")))
    traces = []
    layout: dict[str, Any] = {}
    for name in scores[0] if scores else ():
        y = [scores[index][name] for index in kept]
        if name == "PSNR":
            traces.append(line(x, y, name, PURPLE, "dash", yaxis="y2"))
            layout["yaxis2"] = axis("PSNR, dB", overlaying="y", side="right", showgrid=False)
            layout["yaxis2"]["tickmode"] = "auto"
        else:
            traces.append(line(x, y, name, *next(looks)))
    if len(x) == 1:
        traces = [trace | {"mode": "markers"} for trace in traces]
    return chart(
        "progress",
        title,
        traces,
        _iteration_axis(),
        axis("", log=bool(x)),
        span=span,
        height=height,
        help=help,
        **layout,
    )


def _kept_values(step: Any) -> Array:
    if step.shrunk_values is None:
        return product_singular_values(step.left, step.right)
    return step.shrunk_values[: step.rank]


def _iteration_axis() -> Trace:
    return axis("iteration", rangemode="nonnegative")
