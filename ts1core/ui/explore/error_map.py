"""Computes the map of a as JSON for the browser: a head, and then parts from coarse to fine.

All of it is plain JSON, which `assets/web/explore/view.js` draws with no server.
"""

import threading
import time
import uuid
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

import numpy as np

from ts1core.arrays import Array
from ts1core.experiments.metrics import relative_error
from ts1core.exploring.findings import best_shape, shown_name, summary, unsettled
from ts1core.exploring.map_problem import A_OVER_T, Curve, MapProblem, ts1_at
from ts1core.exploring.thresholds import RIVALS
from ts1core.ui.charts.pictures import HeatMap, pixel_source
from ts1core.ui.charts.plots import looks, numbers
from ts1core.ui.explore.problems import Case

Json = dict[str, Any]
# Each column is a walk of its own, so their order changes no figure. This one halves the gaps.
_COLUMN_ORDER = (5, 11, 0, 8, 3, 4, 6, 7, 2, 9, 10, 1)


class ErrorMap:
    """`parts` are TS1's columns, then the rivals, and last the summary."""

    def __init__(
        self, case: Case, stored: Json | None = None, problem: MapProblem | None = None
    ) -> None:
        self.id = uuid.uuid4().hex
        self.case, self.problem = case, problem or MapProblem(case.observed, case.truth, case.seed)
        self._draw = _painter(case)
        self.head: Json = stored["head"] if stored else self._head()
        self.parts: list[Json] = stored["parts"] if stored else []
        self._walks = self._walk_all()
        self._lock = threading.Lock()

    @classmethod
    def of(cls, problem: MapProblem) -> "ErrorMap":
        observed = np.where(problem.data.mask, problem.data.values, np.nan)
        truth = None if problem.held_out else problem.truth
        return cls(Case(observed, truth, "plain", 0), problem=problem)

    @property
    def is_complete(self) -> bool:
        return len(self.parts) == self.head["total"]

    def advance(self, seconds: float) -> None:
        """Work for about this long. Of the tabs that share it, one works and the others wait."""
        deadline = time.monotonic() + seconds
        if self._lock.acquire(timeout=seconds):
            try:
                while not self.is_complete and time.monotonic() < deadline:
                    if part := next(self._walks):
                        self.parts.append(part)
            except Exception:
                # A generator that has raised is spent, and other tabs still want this map.
                self._walks = islice(filter(None, self._walk_all()), len(self.parts), None)
                raise
            finally:
                self._lock.release()

    def whole(self) -> Json:
        """All of it, for a page with no server."""
        while not self.is_complete:
            self.advance(1)
        return {"head": self.head, "parts": self.parts, "looks": looks()}

    def column(self, index: int) -> tuple[Json, Curve]:
        problem, known = self.problem, ~np.isnan(self.problem.truth)
        points = problem.walk(ts1_at(A_OVER_T[index]))
        curve = problem.curve(points)
        cells = [
            {
                "error": float(f"{error:.6g}"),
                "overall": round(relative_error(point.estimate[known], problem.truth[known]), 6),
                "rank": point.rank,
                "settled": point.settled,
                "values": [float(f"{value:.4g}") for value in point.values],
                "picture": self._draw(point.estimate),
            }
            for point, error in zip(points, curve.errors, strict=True)
        ]
        return {"column": index, "cells": cells}, curve

    def _head(self) -> Json:
        problem = self.problem
        return {
            "t": problem.t.tolist(),
            "ratios": A_OVER_T,
            "total": len(A_OVER_T) + len(RIVALS) + 1,
            "heldOut": problem.held_out,
            "sorted": self.case.look == "sorted",
            "truth": self._draw(problem.truth),
            "observed": self._draw(np.where(problem.data.mask, problem.data.values, np.nan)),
        }

    def _walk_all(self) -> Iterator[Json | None]:
        """Yields after each walk, with a part if that completes one."""
        problem, found, rivals = self.problem, {}, {}
        for index in _COLUMN_ORDER:
            part, found[index] = self.column(index)
            yield part
        for name, shapes in RIVALS.items():
            tried = {}
            for gamma, shrink in shapes.items():
                tried[gamma] = problem.curve(problem.walk(shrink))
                yield None
            rivals[name] = tried[gamma := best_shape(tried)]
            yield rival_part(name, gamma, rivals[name].errors)
        columns = [found[index] for index in sorted(found)]
        yield {
            "summary": " ".join([summary(problem, columns, rivals), *unsettled(columns, rivals)])
        }


def rival_part(name: str, gamma: float | None, errors: Array) -> Json:
    return {"rival": shown_name(name), "gamma": gamma, "errors": numbers(errors)}


def _painter(case: Case) -> Callable[[Array], str]:
    if case.look == "photo":
        return pixel_source
    truth = case.observed if case.truth is None else case.truth
    draw = HeatMap(truth)
    if case.look == "plain":
        return draw
    # Random factors look like noise themselves. With like lines together, the pattern shows.
    order = np.ix_(_by_likeness(truth), _by_likeness(truth.T))
    return lambda matrix: draw(matrix[order])


def _by_likeness(lines: Array) -> Array:
    from scipy.cluster.hierarchy import leaves_list, linkage

    return leaves_list(linkage(lines, "average", "cosine", optimal_ordering=True))
