"""Low-rank matrix completion with the transformed Schatten-1 (TS1) penalty.

The names in `__all__` are the public interface. Every submodule is private and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ts1core.errors import InputError, RecoveryWarning
from ts1core.solvers.driver import complete, iterate
from ts1core.solvers.result import Result
from ts1core.solvers.step import Status, Step
from ts1core.tl1 import penalty, threshold, threshold_value

if TYPE_CHECKING:
    from ts1core.imaging.finding.find import find_damage
    from ts1core.imaging.inpainting import inpaint, iterate_inpaint
    from ts1core.notebook.plane import Plane, explore
    from ts1core.notebook.watch import watch
    from ts1core.tables.imputer import TS1Imputer as TS1Imputer
    from ts1core.tables.imputing import Imputation, impute

# TS1Imputer is public too, but a star import must work without scikit-learn.
__all__ = [
    "Imputation",
    "InputError",
    "Plane",
    "RecoveryWarning",
    "Result",
    "Status",
    "Step",
    "complete",
    "explore",
    "find_damage",
    "impute",
    "inpaint",
    "iterate",
    "iterate_inpaint",
    "penalty",
    "threshold",
    "threshold_value",
    "watch",
]

# Loaded on first use, because SciPy, pandas and scikit-learn are slow to import.
_LAZY = {
    "find_damage": "ts1core.imaging.finding.find",
    "explore": "ts1core.notebook.plane",
    "Plane": "ts1core.notebook.plane",
    "inpaint": "ts1core.imaging.inpainting",
    "iterate_inpaint": "ts1core.imaging.inpainting",
    "watch": "ts1core.notebook.watch",
    "Imputation": "ts1core.tables.imputing",
    "impute": "ts1core.tables.imputing",
    "TS1Imputer": "ts1core.tables.imputer",
}


def __dir__() -> list[str]:
    # Not TS1Imputer: help() fetches each name, and scikit-learn may be absent.
    return sorted({*globals(), *__all__})


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'ts1core' has no attribute {name!r}")
    return getattr(import_module(_LAZY[name]), name)
