"""Several solves side by side, a step each in turn, with only the solvers on the clock."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field

from ts1core.arrays import Array
from ts1core.experiments.metrics import psnr, relative_error
from ts1core.solvers.driver import Run
from ts1core.solvers.step import Step
from ts1core.tl1 import Regime


@dataclass(eq=False)
class Lane:
    """One solve. If it fails, `outcome` says how, and the other lanes go on."""

    name: str
    begin: Callable[[], Run]
    truth: Array
    peak: float = 1.0
    errors: list[float] = field(default_factory=list)
    seconds: list[float] = field(default_factory=list)
    regimes: list[Regime | None] = field(default_factory=list)
    step: Step | None = None
    outcome: str | None = None
    _run: Run | None = None

    @property
    def psnr(self) -> float:
        assert self.step is not None
        return psnr(self.step.matrix, self.truth, self.peak)

    def share(self, regime: Regime) -> float:
        return self.regimes.count(regime) / max(len(self.regimes), 1)

    def advance(self) -> None:
        try:
            self._run = self._run or self.begin()
            began = time.perf_counter()
            step = next(self._run, None)
            spent = time.perf_counter() - began
        except (ValueError, ArithmeticError, MemoryError) as error:
            self.outcome, self._run = f"failed: {error}", None
            return
        if step is not None:
            self.step = step
            self.seconds.append(spent + (self.seconds[-1] if self.seconds else 0.0))
            self.regimes.append(step.regime)
            self.errors.append(relative_error(step.matrix, self.truth))
        if self._run.result is not None:
            self.outcome, self._run = self._run.result.status.value, None
