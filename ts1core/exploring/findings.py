"""What a map shows, in words that its own figures support."""

from collections.abc import Mapping, Sequence
from itertools import groupby

from ts1core.experiments.metrics import SUCCESS_ERROR
from ts1core.exploring.map_problem import A_OVER_T, Curve, MapProblem

# Errors closer than this are a tie: the spacing of t, and where the steps stop, move them as much.
TIE = 0.03
_NAMES = {"scad": "SCAD", "mcp": "MCP"}


def shown_name(rival: str) -> str:
    return _NAMES.get(rival, rival)


def summary(problem: MapProblem, columns: Sequence[Curve], rivals: Mapping[str, Curve]) -> str:
    """`columns` are TS1's, one for each of `A_OVER_T`."""
    best = min(columns, key=lambda curve: curve.least)
    if min(curve.least for curve in (best, *rivals.values())) > (1 - TIE) * problem.baseline:
        return (
            "No threshold here does clearly better than filling the gaps with the mean, whose "
            f"error is {problem.baseline:.3g}. So this problem says nothing about a."
        )
    named = {shown_name(name): curve for name, curve in rivals.items()}
    parts = _about_a(problem, best, columns), _about_rivals(problem, best, named)
    return " ".join(filter(None, (*parts, _about_the_edge(problem, {"TS1": best} | named))))


def is_tie(problem: MapProblem, one: Curve, other: Curve) -> bool:
    low, high = sorted((one.least, other.least))
    if high <= (1 + TIE) * low or high < _exact(problem):
        return True
    # Held-out entries are a sample, so the difference must pass two of its standard errors.
    gaps = (one.misses - other.misses) / (one.misses + other.misses).mean()
    return problem.held_out and bool(abs(gaps.mean()) <= 2 * gaps.std() / gaps.size**0.5)


def _about_a(problem: MapProblem, best: Curve, columns: Sequence[Curve]) -> str:
    ties = [is_tie(problem, best, curve) for curve in columns]
    if best.least < _exact(problem):
        return (
            f"TS1 recovers the matrix, to an error under {_exact(problem):.1g}, at {_ratios(ties)}."
        )
    if all(ties):
        return f"Here a hardly matters: every a/t ties with the least error, {best.least:.3g}."
    ratio = next(r for r, curve in zip(A_OVER_T, columns, strict=True) if curve is best)
    text = f"TS1 does best at a/t = {_ratio(ratio)}, with an error of {best.least:.3g}."
    if sum(ties) > 1:
        text = f"TS1 does best at {_ratios(ties)}, which tie, with an error of {best.least:.3g}."
    ends = [
        f"{_more(columns[end], best)} at the {word} a"
        for end, word in ((0, "smallest"), (-1, "largest"))
        if not ties[end]
    ]
    return f"{text} The error is {_joined(ends)}." if ends else text


def _about_rivals(problem: MapProblem, best: Curve, rivals: Mapping[str, Curve]) -> str:
    ranked = sorted(rivals, key=lambda name: rivals[name].least)
    tied = [name for name in ranked if is_tie(problem, best, rivals[name])]
    ahead = [name for name in ranked if name not in tied and rivals[name].least < best.least]
    behind = [name for name in ranked if name not in tied + ahead]
    beaten = [f"{name} ({rivals[name].least:.3g})" for name in ahead]
    groups = (("loses to", beaten), ("ties with", tied), ("beats", behind))
    verdicts = [f"{verb} {_joined(names)}" for verb, names in groups if names]
    return f"On this problem TS1 {', and '.join(verdicts)}."


def _about_the_edge(problem: MapProblem, curves: Mapping[str, Curve]) -> str:
    falling = [
        name
        for name, curve in curves.items()
        if _exact(problem) <= curve.errors[-1] < (1 - TIE) * curve.errors[:-1].min()
    ]
    return f"A t below the map's might do better for {_joined(falling)}." if falling else ""


def _exact(problem: MapProblem) -> float:
    """An error that counts as none. Around a large mean, even a useless fit has a small one."""
    return SUCCESS_ERROR * min(problem.baseline, 1.0)


def _more(curve: Curve, best: Curve) -> str:
    factor = curve.least / best.least
    return f"{factor - 1:.0%} higher" if factor < 2 else f"{factor:,.1f} times as high"


def _ratios(chosen: Sequence[bool]) -> str:
    if all(chosen):
        return "every a/t"
    runs = [
        [_ratio(ratio) for ratio, _ in run]
        for is_chosen, run in groupby(zip(A_OVER_T, chosen, strict=True), lambda pair: pair[1])
        if is_chosen
    ]
    return "a/t = " + _joined([" to ".join(dict.fromkeys((run[0], run[-1]))) for run in runs])


def _ratio(ratio: float) -> str:
    return f"{ratio:g}" if ratio >= 1 else f"1/{1 / ratio:g}"


def _joined(words: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(words[:-1]), words[-1])))


def best_shape(curves: Mapping[float | None, Curve]) -> float | None:
    return min(curves, key=lambda gamma: curves[gamma].least)


def unsettled(columns: list[Curve], rivals: Mapping[str, Curve]) -> list[str]:
    """A warning, if some points are no fixed points."""
    counts = {"TS1": sum(curve.unsettled for curve in columns)}
    counts |= {name: curve.unsettled for name, curve in rivals.items()}
    listed = ", ".join(f"{count} for {name}" for name, count in counts.items() if count)
    text = f"Some points did not settle ({listed}). Their errors are those of the last step."
    return [text] * bool(listed)
