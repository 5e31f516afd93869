"""Rank estimation by the largest gap in the spectrum (the paper's section 4.1.1)."""

import numpy as np

from ts1core.arrays import Array

# Factors with a non-zero mean put the widest gap after σ₁, whatever the rank.
_MIN_RANK = 2
_CLEAR_GAP = 10.0
# The first iterates mostly show the sampling pattern.
_WARM_UP = 10


def eigengap_rank(singular_values: Array, cap: int, iteration: int) -> int | None:
    """The rank up to `cap` after which the spectrum drops clearly, or None while it does not."""
    squares = singular_values[_MIN_RANK - 1 : cap + 1] ** 2
    if iteration <= _WARM_UP or squares.size < 3 or not squares[0] > 0:
        return None
    squares = np.maximum(squares, squares[0] * 1e-30)
    quotients = squares[:-1] / squares[1:]
    widest = int(np.argmax(quotients))
    indicator = quotients[widest] * quotients.size / np.delete(quotients, widest).sum()
    return widest + _MIN_RANK if indicator > _CLEAR_GAP else None
