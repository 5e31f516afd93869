"""What the library raises and warns."""

import warnings
from collections.abc import Iterable, Sequence


class InputError(ValueError):
    """The input cannot be used. The message names the cause and the way out."""


class ServerFullError(InputError):
    """The app has no memory for a job now. The same job may find some later."""


class RecoveryWarning(UserWarning):
    """The solver runs, but the data cannot determine part of the answer."""


def warn_all(messages: Iterable[str]) -> None:
    """Warn on behalf of a public function, pointing at the line that called it."""
    for message in messages:
        warnings.warn(message, RecoveryWarning, stacklevel=3)


def listed(kind: str, names: Sequence[object], most: int = 12) -> str:
    """For messages: "row 3", or "rows 1, 2 and 40 more"."""
    shown = ", ".join(map(str, names[:most]))
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return f"{kind}{'s' if len(names) > 1 else ''} {shown}{rest}"
