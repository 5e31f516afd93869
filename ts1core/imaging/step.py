"""`ImageStep`: one step of an inpainting run, with the picture so far."""

from collections.abc import Callable
from dataclasses import dataclass, field

from ts1core.arrays import Array
from ts1core.solvers.step import Record


@dataclass(frozen=True, kw_only=True, eq=False)
class ImageStep(Record):
    """One pass. With patch groups, the singular values are those of one sample group.

    `progress` is the share of the work that is done, where that is known in advance.
    """

    render: Callable[[], Array] = field(repr=False)
    nbytes: int = field(repr=False)
    progress: float | None = None

    @property
    def image(self) -> Array:
        """The picture so far, in the input's shape and dtype."""
        return self.render()
