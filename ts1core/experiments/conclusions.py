"""What a sweep's trials allow one to say. Nothing is claimed where the 95% intervals overlap."""

from collections.abc import Iterable, Sequence

from ts1core.experiments.study_of_a import FIGURE_2_SPLIT
from ts1core.experiments.trials import Rate, TrialRow, success_rates


def figure_2_findings(rows: Sequence[TrialRow]) -> list[str]:
    """Each of the paper's three recommendations, against the trials of all the ranks it covers."""
    known = [row for row in rows if row.trial.rank_mode == "known"]
    estimated = [row for row in rows if row.trial.rank_mode == "estimated"]
    easy = [row for row in estimated if row.trial.problem.freedom_ratio < FIGURE_2_SPLIT]
    hard = [row for row in estimated if row.trial.problem.freedom_ratio >= FIGURE_2_SPLIT]
    claims = (
        ("Known rank", known, 1.0),
        ("Estimated rank, FR < 0.6", easy, 100.0),
        ("Estimated rank, FR ≥ 0.6", hard, 10.0),
    )
    findings = []
    for name, own, advised in claims:
        rates = success_rates(own, lambda trial: trial.a or 0.0)
        if advised in rates and len(rates) > 1:
            findings.append(f"{name}: {_against_paper(rates, advised)}")
    return findings


def map_findings(rows: Sequence[TrialRow]) -> list[str]:
    rates = success_rates(rows, lambda trial: trial.problem)
    mostly = [cell for cell, rate in rates.items() if rate.interval[0] > 0.5]
    seldom = [cell for cell, rate in rates.items() if rate.interval[1] < 0.5]
    findings = []
    for cells, pick, words in (
        (mostly, max, "In {} of the cells, most matrices are recovered. The highest"),
        (seldom, min, "In {} of the cells, most are not. The lowest"),
    ):
        if cells:
            cell = pick(cells, key=lambda cell: cell.freedom_ratio)
            findings.append(
                f"{words.format(len(cells))} FR among them is {cell.freedom_ratio:.2f}, at rank "
                f"{cell.rank} and SR {cell.sr:g}."
            )
    if undecided := len(rates) - len(mostly) - len(seldom):
        findings.append(
            f"In {undecided} of the cells the 95% interval includes one half, so it takes more "
            "trials to say."
        )
    return findings


def _against_paper(rates: dict[float, Rate], advised: float) -> str:
    theirs = rates[advised]
    low, high = theirs.interval
    others = {a: rates[a].interval for a in sorted(rates) if a != advised}
    better = [a for a in others if others[a][0] > high]
    worse = [a for a in others if others[a][1] < low]
    level = [a for a in others if a not in better + worse]
    lead = f"the paper's a = {advised:g} recovers {theirs}."
    if better:
        best = max(better, key=lambda a: rates[a].share)
        also = [a for a in better if a != best]
        return (
            f"{lead} With a = {best:g} it is {rates[best]}"
            + f", and a = {_listed(also, 'or')} also does better" * bool(also)
            + ". That disagrees with the paper."
        )
    if not worse:
        return f"{lead} Every other interval overlaps that, so these trials rank nothing."
    if not level:
        return f"{lead} That beats every other a, and agrees with the paper."
    return (
        f"{lead} That beats a = {_listed(worse, 'and')}, but cannot be told from "
        f"a = {_listed(level, 'or')}."
    )


def _listed(values: Iterable[float], conjunction: str) -> str:
    words = [f"{value:g}" for value in values]
    return f" {conjunction} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
