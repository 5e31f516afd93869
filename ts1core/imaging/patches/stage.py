"""`Stage`: one part of an inpainting run, as `pipeline` runs it."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from ts1core.imaging.patches.groups import GroupSpectrum


class Update(NamedTuple):
    """The canvas has changed. `done` is the share of the stage; `sample` is for patch groups."""

    name: str
    done: float
    sample: GroupSpectrum | None = None


class Stage(NamedTuple):
    """`run` works on the canvas in place, and yields None where the caller may merely stop.

    `work` is in the units of `PatchSolver.work`.
    """

    work: float
    run: Callable[[Executor, np.random.Generator], Iterator[Update | None]]
