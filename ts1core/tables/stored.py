"""How a fitted imputer is stored: a version number and plain arrays.

Version 1 pickled the objects themselves. So these must stay importable, as classes whose instances
have a `__dict__` (or as enums), though only their attributes are read: `tables.imputer.TS1Imputer`,
`tables.fitting.TableFit`, `tables.model.Scaling` and `RowModel`, `solvers.driver.Result`,
`solvers.step.Record`, `Step` and `Status`, `problem.Entries` and `tl1.Regime`.

In version 2 a part is its name here and its fields, so those names are part of the format.
"""

from dataclasses import fields
from typing import Any

from ts1core.errors import InputError
from ts1core.tables.learning.blend import Blend
from ts1core.tables.learning.domains import Domain
from ts1core.tables.learning.groups import Groups
from ts1core.tables.learning.predictor import Predictor
from ts1core.tables.learning.scales import Scale, Standard
from ts1core.tables.learning.views import Panel
from ts1core.tables.model import Filler, RowModel, Scaling

_VERSION = 2
_PARTS = {
    "blend": Blend,
    "domain": Domain,
    "groups": Groups,
    "panel": Panel,
    "predictor": Predictor,
    "scale": Scale,
    "standard": Standard,
    "filler": Filler,
    "row model": RowModel,
    "scaling": Scaling,
}
_NAMES = {part: name for name, part in _PARTS.items()}


def packed(state: dict[str, Any]) -> dict[str, Any]:
    """An imputer's attributes, with none of our classes among them."""
    state = {**state, "format_version": _VERSION}
    return state | ({"_filler": _plain(state["_filler"])} if "_filler" in state else {})


def unpacked(stored: dict[str, Any]) -> dict[str, Any]:
    state = dict(stored)
    if (version := state.pop("format_version", 1)) > _VERSION:
        raise InputError(
            f"This imputer was stored in format {version}, and this TS1 Lab reads up to format "
            f"{_VERSION}. Upgrade TS1 Lab, or fit the imputer again."
        )
    if fit := state.pop("_fit", None):
        old = vars(fit)
        return state | {"_filler": Filler(*(old[field.name] for field in fields(Filler)))}
    return state | ({"_filler": _built(state["_filler"])} if "_filler" in state else {})


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return [_plain(each) for each in value]
    if type(value) in _NAMES:
        parts = {field.name: _plain(getattr(value, field.name)) for field in fields(value)}
        return {"part": _NAMES[type(value)], **parts}
    return value


def _built(value: Any) -> Any:
    if isinstance(value, list):
        return [_built(each) for each in value]
    if isinstance(value, dict):
        parts = {name: _built(each) for name, each in value.items() if name != "part"}
        return _PARTS[value["part"]](**parts)
    return value
