"""The TS1 iteration with heavy-ball momentum and one sweep of subspace iteration per step.

A step thresholds B = X + β(X − X_before) + μP_Ω(M − X). B is never formed: X stays in factors,
so a step costs three m×n×k products and a few passes over the residual. Everything here is in
units of the data's root mean square.
"""

import math

import numpy as np

from ts1core import tl1
from ts1core.arrays import Array, inner, norm
from ts1core.linalg.svd import Triplets, orthonormal_basis, projected_svd
from ts1core.problem import Entries
from ts1core.solvers.step import Step
from ts1core.solvers.workspace import Workspace

SPARE_TRIPLETS = 3
# Wide enough to see the first few values, and no wider, since the rank may be 1.
_FIRST_WIDTH = 8
# Beyond this the iterates ring, because the threshold and the tangent space keep moving.
_MAX_MOMENTUM = 0.9
# A finite matrix's top eigenvalue strays past Wachter's edge, and a μ tuned to the edge diverges.
_EDGE_MARGIN = 1.07
# A curvature within this share of the assumed top shows that the true top is higher.
_NEAR_THE_TOP = 0.8
# One step's curvature is a mean over directions, so the steepest is taken to be this much more.
_STEEPEST_PER_MEAN = 1.5
# Without forgetting, one steep step would keep all the later ones short.
_STEEPNESS_MEMORY = 0.97
# Short rows, whose counts of entries vary more, push the lower edge out by this over the root
# of their count, down to the least share. With the edge too high, momentum is too weak.
_EDGE_SPREAD, _LEAST_EDGE_SHARE = 2.8, 0.4
# A step with no curvature at all would make the way that is left seem endless.
_LEAST_CURVATURE = 1e-4
# Over the greatest curvature. Nesterov's momentum diverges past 4/3.
_NESTEROV_STEP = 1.2


class Accelerated:
    """Call `propose` for the next singular values, then `accept` with a threshold for them."""

    def __init__(
        self, problem: Entries, rng: np.random.Generator, hidden: Array | None = None
    ) -> None:
        rows, columns = problem.shape
        self.work = Workspace(problem, hidden)
        self.rank = 0
        self.movement = self.change = self.misfit = math.inf
        self.curvature = self.work.sampling_ratio
        self.mu, self._beta, self._steepest = 1 / self.curvature, 0.0, 0.0
        self._rng = rng
        self._left = self._left_before = self._moved = np.zeros((rows, 0), np.float32)
        self._right = self._right_before = np.zeros((0, columns), np.float32)
        self.shrunk = np.zeros(0)
        self._proposal = Triplets(self._left, self.shrunk, self._right)
        self._residual, self._scratch = self.work.values.copy(), np.empty_like(self.work.values)
        self.resize(_FIRST_WIDTH)

    @property
    def slowness(self) -> float:
        """Roughly how many steps like the last one the way to the fixed point still takes."""
        return max(1.0, self.work.sampling_ratio / max(self.curvature, _LEAST_CURVATURE))

    def resize(self, width: int) -> None:
        """Track this many singular triplets from now on."""
        width = min(width, *self.work.problem.shape)
        extra = width - len(self._right)
        if extra > 0:
            fresh = self._rng.standard_normal((extra, self._right.shape[1]), np.float32)
            self._right = np.vstack([self._right, fresh])
            blank = np.zeros((len(self._left), extra), np.float32)
            self._left = np.hstack([self._left, blank])
            self._moved = np.hstack([self._moved, blank])
        elif extra < 0:
            self._left, self._moved = self._left[:, :width], self._moved[:, :width]
            self._right = self._right[:width]

    def move_to(self, estimate: Triplets) -> None:
        """Go on from this estimate, in the data's units, with no momentum."""
        self.rank, self.shrunk = estimate.values.size, estimate.values / self.work.scale
        self._left = self._left_before = (estimate.left * self.shrunk).astype(self.work.dtype)
        self._right = self._right_before = estimate.right.astype(self.work.dtype)
        self._moved = np.zeros_like(self._left)
        self.resize(self.rank + _FIRST_WIDTH)
        self._refresh_residual()

    def make_room(self, cap: int) -> None:
        """Keep enough triplets beyond the current rank to see the next ones coming."""
        crowded = self.rank >= len(self._right) - 2
        width = 2 * len(self._right) if crowded else self.rank + max(5, self.rank // 6)
        self.resize(min(width, cap + SPARE_TRIPLETS))

    def reveal(self) -> None:
        """Use the hidden entries too."""
        self.work.load()
        self._refresh_residual()

    def propose(self) -> Array:
        if self.work.promote_if_outgrown(self.change):
            self._left, self._right = self._left.astype(float), self._right.astype(float)
            self._refresh_residual()
        mu, beta, rank = self.mu, self._beta, self.rank
        descent = self._descent()
        block = descent @ self._right.T
        block *= mu
        block += self._left
        block += beta * self._moved
        basis = orthonormal_basis(block)
        coefficients = basis.T @ descent
        coefficients *= mu
        coefficients += ((1 + beta) * (basis.T @ self._left[:, :rank])) @ self._right[:rank]
        coefficients -= (beta * (basis.T @ self._left_before)) @ self._right_before
        self._proposal = projected_svd(basis, coefficients)
        return self._proposal.values

    def accept(self, t: float, a: float, cap: int) -> Step:
        """Threshold the proposal, keeping at most `cap` values."""
        vectors, values, right = self._proposal
        rank = min(cap, int(np.count_nonzero(values > t)))
        shrunk = np.zeros(values.size)
        shrunk[:rank] = tl1.nonzero_branch(values[:rank], tl1.lam_for_threshold(t, a), a)
        left = vectors * shrunk.astype(vectors.dtype)
        self._move_to(left, right, shrunk, rank)
        residual, misfit = self.work.residual(left[:, :rank], right[:rank], self._scratch)
        mu, scale = self.mu, self.work.scale
        self._retune(self._replace_residual(residual, misfit * math.sqrt(self.work.count)))
        lam_mu = tl1.lam_for_threshold(t * scale, a * scale)
        return Step(
            left=np.multiply(left[:, :rank], scale, dtype=np.float64),
            right=right[:rank],
            rank=rank,
            change=self.change,
            residual=misfit,
            singular_values=values * scale,
            shrunk_values=shrunk * scale,
            threshold=t * scale,
            lam=lam_mu / mu,
            mu=mu,
            a=a * scale,
            regime=tl1.regime_of(lam_mu, a * scale),
        )

    def _descent(self) -> Array:
        return self._residual

    def _move_to(self, left: Array, right: Array, shrunk: Array, rank: int) -> None:
        # The step is split along the new row space and across it: differences of norms cancel.
        old_left, old_right = self._left[:, : self.rank], self._right[: self.rank]
        overlap = old_right @ right.T
        self._moved = left - old_left @ overlap
        across = old_right - overlap @ right
        across *= self.shrunk[: self.rank, None].astype(across.dtype)
        self.movement = math.sqrt(inner(self._moved, self._moved) + inner(across, across))
        self.change = self.movement / (max(norm(shrunk), norm(self.shrunk)) or 1.0)
        self._left_before, self._right_before = old_left, old_right
        self._left, self._right, self.shrunk, self.rank = left, right, shrunk, rank

    def _replace_residual(self, residual: Array, misfit: float) -> float:
        """Swap the new residual in, and return how far it is from the old one."""
        old, old_misfit = self._residual, self.misfit
        self._residual, self._scratch, self.misfit = residual, old, misfit
        if self.movement > 0.3 * old_misfit:
            # One read-only pass, but it cancels when the step is small against the residual.
            return math.sqrt(max(misfit**2 + old_misfit**2 - 2 * inner(residual, old), 0.0))
        old -= residual
        return norm(old)

    def _retune(self, observed_movement: float) -> None:
        """Polyak's μ and β for the spectrum of P_Ω on the tangent space."""
        low, high = self._spectrum(observed_movement)
        rate = (math.sqrt(high) - math.sqrt(low)) / (math.sqrt(high) + math.sqrt(low))
        self._beta = min(rate**2, _MAX_MOMENTUM)
        self.mu = min((1 + math.sqrt(self._beta)) ** 2 / high, 2 / self.work.sampling_ratio)

    def _spectrum(self, observed_movement: float) -> tuple[float, float]:
        """The least and the greatest eigenvalue of P_Ω on the tangent space.

        For uniform sampling they are the ends of Wachter's interval, which depends only on the
        shares p of observed entries and q of free parameters. The curvature along the last step
        widens the interval where the real problem is steeper or flatter.
        """
        rows, columns = self.work.problem.shape
        p, rank = self.work.sampling_ratio, max(self.rank, 1)
        q = rank * (rows + columns - rank) / (rows * columns)
        centre, spread = math.sqrt(p * (1 - q)), math.sqrt(q * (1 - p))
        high = 1.0 if p + q >= 1 else _EDGE_MARGIN * (centre + spread) ** 2
        self.curvature = (observed_movement / self.movement) ** 2 if self.movement else p
        self._steepest *= _STEEPNESS_MEMORY
        if self.curvature > _NEAR_THE_TOP * max(high, self._steepest):
            self._steepest = _STEEPEST_PER_MEAN * self.curvature
        high = min(1.0, max(high, self._steepest))
        slack = max(_LEAST_EDGE_SHARE, 1 - _EDGE_SPREAD / math.sqrt(p * min(rows, columns)))
        return min(slack * (centre - spread) ** 2, self.curvature, high), high

    def _refresh_residual(self) -> None:
        # The old pair goes first, so that the two never take memory together.
        self._residual = self._scratch = np.empty(0)
        rank = self.rank
        self._residual, _ = self.work.residual(self._left[:, :rank], self._right[:rank])
        self._scratch, self.misfit = np.zeros_like(self._residual), norm(self._residual)


class Restarted(Accelerated):
    """With Nesterov's momentum, which starts again whenever the objective rises.

    It is slower than the heavy ball on exact data. But it cannot ring where many values lie near
    the threshold, and its momentum goes on growing along the flat valleys that long gaps make.
    """

    def __init__(self, problem: Entries, rng: np.random.Generator) -> None:
        super().__init__(problem, rng)
        self._since_restart = 0

    def accept(self, t: float, a: float, cap: int) -> Step:
        lam = tl1.lam_for_threshold(t, a) / self.mu
        before = self._objective(lam, a)
        step = super().accept(t, a, cap)
        self._since_restart = self._since_restart + 1 if self._objective(lam, a) <= before else 0
        self._beta = self._since_restart / (self._since_restart + 3)
        return step

    def _objective(self, lam: float, a: float) -> float:
        return self.misfit**2 / 2 + lam * float(tl1.penalty(self.shrunk, a).sum())

    def _descent(self) -> Array:
        """The residual at the point to which momentum carries the estimate."""
        if not self._beta:
            return self._residual
        self._scratch *= -self._beta
        self._scratch += self._residual
        return self._scratch

    def _replace_residual(self, residual: Array, misfit: float) -> float:
        """Also leaves the old residual less the new one in the scratch array."""
        self._residual, self._scratch, self.misfit = residual, self._residual, misfit
        self._scratch -= residual
        return norm(self._scratch)

    def _retune(self, observed_movement: float) -> None:
        self.mu = _NESTEROV_STEP / self._spectrum(observed_movement)[1]
