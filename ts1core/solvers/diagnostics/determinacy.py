"""Which gaps the observed entries do not determine, at the rank that a fit really uses."""

import numpy as np

from ts1core.arrays import Array, Mask
from ts1core.errors import listed
from ts1core.problem import Observations
from ts1core.solvers.diagnostics import graph
from ts1core.solvers.diagnostics.pattern import pattern_of
from ts1core.solvers.diagnostics.tangent import Tangent

# Up to this coupling, the lines' errors are nearly independent.
_LOOSE_COUPLING = 0.7


class Determinacy:
    """For the fit `left @ right.T`. A supported line has `needed` entries in other such lines.

    `tangents` are at the fit and at a random matrix. They are worked out only where the gaps are
    structured or barely enough, since elsewhere a supported line's cells are all determined.
    """

    def __init__(self, data: Observations, left: Array, right: Array, needed: int) -> None:
        self._data, self._needed, self._rank = data, needed, left.shape[1]
        self._groups: tuple[Array, Array] | None = None
        self._tangents: list[Tangent] = []
        # A line with no entry to spare tells the others nothing, so the rest must stand without it.
        firm = graph.k_core(data, self._rank + 1)
        if self._holds_together(firm):
            self._supported = graph.extended(data, firm, needed)
            return
        self._supported = graph.k_core(data, needed)
        if self._supported[0].any():
            core = data.only(graph.within(data, self._supported))
            self._groups = graph.components_of(core)
            self._tangents = [Tangent(core, left, right), Tangent.at_random(core, self._rank)]

    def is_connected(self, rows: Array, columns: Array) -> Mask:
        """Whether a cell's row and column are both supported, and are in one component."""
        tied, groups = self._supported[0][rows] & self._supported[1][columns], self._groups
        return tied if groups is None else tied & (groups[0][rows] == groups[1][columns])

    def is_undetermined(self, rows: Array, columns: Array) -> Mask:
        is_undetermined = ~self.is_connected(rows, columns)
        for tangent in self._tangents:
            is_undetermined |= tangent.unseen(rows, columns)
        return is_undetermined

    def variances(self, rows: Array, columns: Array) -> Array | float:
        """Of the errors that the lines make together, in units of the noise's."""
        if not self._tangents:
            return 0.0
        return self._tangents[0].variances(rows, columns) * self.is_connected(rows, columns)

    def warnings(self) -> list[str]:
        """Of the cells that are not connected."""
        return [*self._thin_lines(), *self._separate_groups()]

    def _holds_together(self, lines: graph.LineMasks) -> bool:
        if not lines[0].any():
            return False
        core = self._data.only(graph.within(self._data, lines))
        pattern, per_line = pattern_of(core), 2 * core.count / (lines[0].sum() + lines[1].sum())
        loose = pattern.coupling > min(_LOOSE_COUPLING, 1 - 2 * self._rank / per_line)
        return core.spare_entries(self._rank) > 0 and not (loose and pattern.is_structured)

    def _thin_lines(self) -> list[str]:
        names = []
        for side, kind in enumerate(("row", "column")):
            counts = self._data.line_counts[side]
            has_gaps = (counts > 0) & (counts < self._data.shape[1 - side])
            if (lines := np.flatnonzero(has_gaps & ~self._supported[side])).size:
                names.append(listed(kind, lines.tolist()))
        if not names:
            return []
        return [
            f"The gaps in {' and in '.join(names)} (counting from 0) are not determined: at rank "
            f"{self._rank}, a line needs {self._needed} entries in lines that are. Observe more."
        ]

    def _separate_groups(self) -> list[str]:
        if self._groups is None:
            return []
        labels, sizes = np.unique(self._groups[0][self._supported[0]], return_counts=True)
        if labels.size < 2:
            return []
        label = labels[sizes.argmin()]
        rows, columns = (np.flatnonzero(each == label).tolist() for each in self._groups)
        return [
            f"The entries fall into {labels.size} blocks that share no row or column, so the cells "
            f"between blocks are not determined. The smallest has {listed('row', rows, 6)} and "
            f"{listed('column', columns, 6)} (counting from 0). Observe entries that join them, "
            "or solve each block alone."
        ]
