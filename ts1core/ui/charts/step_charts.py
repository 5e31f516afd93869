"""The charts of a solver at work."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ts1core.arrays import Array
from ts1core.experiments.lesson import threshold_curve
from ts1core.linalg.svd import product_singular_values
from ts1core.solvers.step import Record, Step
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
    thinned,
)
from ts1core.ui.charts.tiles import Tile

_MOST_VALUES = 150


def spectrum(
    step: Record | None, role: str | None, span: int, title: str = "Singular values"
) -> Tile:
    traces = []
    if step is not None and step.singular_values is not None:
        before = step.singular_values[: max(_MOST_VALUES, step.rank + 10)]
        traces.append(dots(np.arange(before.size) + 1, before, "before", GREY, "circle-open", 7))
    if step is not None and (step.shrunk_values is not None or isinstance(step, Step)):
        # A method that takes no SVD still has an estimate with singular values.
        after = _kept_values(step)
        traces.append(dots(np.arange(after.size) + 1, after, "after", INK, size=4))
    if step is not None and step.threshold:
        colour = REGIME_LOOKS[step.regime].colour if step.regime else GOLD
        # As a trace, the threshold also keeps itself within the axis range.
        width = max(len(trace["x"]) for trace in traces) + 0.5
        traces.append(line([0.5, width], [step.threshold] * 2, role, colour, "dash"))
    return chart(
        "spectrum",
        title,
        traces,
        axis("index", rangemode="nonnegative"),
        axis("σ", log=bool(traces)),
        span=span,
        help="Each step splits its matrix into directions of size σ. Those under the dashed "
        "threshold are dropped, and those above it shrink a little.",
    )


def threshold_function(step: Record | None, span: int) -> Tile:
    traces: list[Trace] = []
    reach = 1.0
    if step is not None and step.singular_values is not None and step.shrunk_values is not None:
        values = step.singular_values
        reach = 4 * (step.threshold or float(values[0]))
        if step.rank and values[step.rank - 1] < 3 * reach:
            reach = max(reach, 1.3 * float(values[step.rank - 1]))
        traces.append(line([0, reach], [0, reach], None, GREY, "dot", width=1))
        if step.regime and step.lam is not None and step.a is not None:
            curve = threshold_curve(step.lam * (step.mu or 1.0), step.a, reach)
            traces.append(line(*curve, regime_name(step.regime), REGIME_LOOKS[step.regime].colour))
        near = values <= reach
        beyond = int(np.count_nonzero(~near))
        name = f"σ ({beyond} beyond the edge)" if beyond else "σ"
        traces.append(dots(values[near], step.shrunk_values[near], name, INK, "circle-open", 7))
    ticks: dict[str, Any] = {
        "nticks": 4,
        "tickformat": "~e" if reach < 0.01 else "",
    }
    return chart(
        "function",
        "Threshold function",
        traces,
        axis("σ before", span=(0, reach), **ticks),
        axis("σ after", span=(-0.04 * reach, reach), **ticks),
        span=span,
        help="What this step does to a singular value of each size, near the threshold. On the "
        "dotted diagonal a value would be left as it is.",
    )


def parameters(history: Sequence[Record], role: str, now: int | None, span: int) -> Tile:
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
        shapes=_cursor(now),
        help="t is the threshold, λ the weight of the penalty and a its shape. The marks on t "
        "give the regime: sub-critical and critical are continuous, super-critical jumps.",
    )


def progress_chart(
    title: str,
    iterations: Sequence[int],
    curves: dict[str, Sequence[float]],
    now: int | None,
    span: int,
    height: int,
    help: str,
) -> Tile:
    """Errors on a logarithmic axis, and any curve named PSNR on an axis of its own."""
    kept = thinned(len(iterations))
    x = [iterations[index] for index in kept]
    looks = iter(((INK, "solid"), (GOLD, "dot")))
    traces = []
    layout: dict[str, Any] = {}
    for name, values in curves.items():
        y = [values[index] for index in kept]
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
        shapes=_cursor(now),
        **layout,
    )


def describe(step: Record, role: str | None) -> str:
    parts = [
        f"Iteration {step.iteration}",
        *([step.stage] if step.stage else []),
        *([f"rank {step.rank}"] if step.rank else []),
    ]
    if step.threshold is not None and role:
        parts.append(f"{role.split()[-1]} = {step.threshold:.3g}")
    if step.regime:
        parts.append(regime_name(step.regime))
    return " · ".join(parts)


def _kept_values(step: Any) -> Array:
    if step.shrunk_values is None:
        return product_singular_values(step.left, step.right)
    return step.shrunk_values[: step.rank]


def _iteration_axis() -> Trace:
    return axis("iteration", rangemode="nonnegative")


def _cursor(now: int | None) -> list[Trace]:
    return [] if now is None else [guide(now)]
