"""How a fitted imputer is stored: a version number and plain arrays.

Version 1 pickled the objects themselves. So these must stay importable, as classes whose instances
have a `__dict__` (or as enums), though only their attributes are read: `tables.imputer.TS1Imputer`,
`tables.fitting.TableFit`, `tables.model.Scaling` and `RowModel`, `solvers.driver.Result`,
`solvers.step.Record`, `Step` and `Status`, `problem.Entries` and `tl1.Regime`.
"""

from typing import Any

from ts1core.errors import InputError
from ts1core.tables.model import Filler, RowModel, Scaling

_VERSION = 2


def packed(state: dict[str, Any]) -> dict[str, Any]:
    """An imputer's attributes, with none of our classes among them."""
    state = {**state, "format_version": _VERSION}
    if filler := state.pop("_filler", None):
        state["arrays"] = {
            "used": filler.used,
            "local_share": filler.local_share,
            **vars(filler.scaling),
            **vars(filler.model),
        }
    return state


def unpacked(stored: dict[str, Any]) -> dict[str, Any]:
    state = dict(stored)
    if (version := state.pop("format_version", 1)) > _VERSION:
        raise InputError(
            f"This imputer was stored in format {version}, and this TS1 Lab reads up to format "
            f"{_VERSION}. Upgrade TS1 Lab, or fit the imputer again."
        )
    if old := state.pop("_fit", None):
        arrays = {**vars(old), **vars(old.scaling), **vars(old.model)}
    elif not (arrays := state.pop("arrays", {})):
        return state
    scaling = Scaling(arrays["centre"], arrays["spread"])
    model = RowModel(arrays["basis"], arrays["ridge"], arrays["examples"])
    return {**state, "_filler": Filler(arrays["used"], scaling, model, arrays["local_share"])}
