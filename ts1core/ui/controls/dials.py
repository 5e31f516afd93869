"""The thresholds page's sliders, and the slots among its text that they keep drawn."""

from typing import Any

import streamlit as st

from ts1core import tl1
from ts1core.experiments import lesson
from ts1core.ui.charts.lesson_charts import A_RANGE, HEIGHT, LAM_RANGE, X_RANGE, lesson_tiles
from ts1core.ui.charts.plots import REGIME_LOOKS, regime_name
from ts1core.ui.server.desk import DESK
from ts1core.ui.settings import Settings
from ts1core.ui.shell import serving
from ts1core.ui.web import mount

_DIALS = {
    "a": ("a", A_RANGE, 1.0, "The penalty's shape: small is like ℓ0, large is like ℓ1."),
    "lam": ("λ", LAM_RANGE, 1.0, "The penalty's weight."),
    "x": ("x", X_RANGE, 1.47, "The number that is being thresholded."),
}


def slot(*ids: str) -> None:
    mount("slots", f"slot.{ids[0]}", {"ids": ids, "height": HEIGHT + 22})


@st.fragment
@DESK.visit(queues=False)
@serving()
def dials(settings: Settings) -> None:
    """Only this fragment reruns while a slider moves, and it holds one element."""
    turn = st.session_state.pop("dials.turn", None)
    if turn:
        settings.update({name: turn["values"].get(name) for name in _DIALS})
    values = {
        name: settings.value(name, *span, default) for name, (_, span, default, _) in _DIALS.items()
    }
    if turn and turn["final"]:
        settings.publish()
    regime = tl1.regime_of(values["lam"], values["a"])
    data: dict[str, Any] = {
        "values": values,
        "dials": [
            {"name": name, "label": label, "low": span[0], "high": span[1], "help": help}
            for name, (label, span, _, help) in _DIALS.items()
        ],
        "presets": [
            {
                "label": regime_name(each),
                "values": preset,
                "active": each is regime,
                "colour": REGIME_LOOKS[each].colour,
            }
            for each, preset in lesson.PRESETS.items()
        ],
        "tiles": [tile.as_json() for tile in lesson_tiles(**values)],
        "answers": turn and turn["at"],
    }
    mount("dials", "dials", data, turn=lambda value: st.session_state.update({"dials.turn": value}))
