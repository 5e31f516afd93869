"""Draw the group of patches at a clicked spot, before and after the threshold."""

from typing import Any

import numpy as np
import streamlit as st
from PIL import Image

from ts1core.arrays import Array, Mask
from ts1core.imaging.patches.inspection import PatchGroup, inspect_group
from ts1core.imaging.pixels import to_bytes
from ts1core.ui.charts.pictures import encoded
from ts1core.ui.charts.plots import GOLD, GREY, REGIME_LOOKS, numbers, regime_name

_HEIGHT = 270
_PATCHES_ACROSS = 8
# Pixels of the photo around the group, so that one can tell where it is.
_SURROUND = 20
# Similar patches differ little, so a faint group is drawn with more contrast.
_MOST_CONTRAST = 4
_OWN, _OTHERS = "#ffd500", "#00d0ff"


def show_patch_group(
    picture: Array,
    missing: Mask,
    spot: tuple[int, int],
    *,
    progress: float = 0.0,
    filled: bool = True,
    noise: float = 0.0,
    key: str = "patch_group",
) -> None:
    """Draws in the current container. The arguments are those of `inspect_group`.

    The picture is of integers, or of floats on [0, 1]. The default pass is the first, whose
    threshold is the highest and so the easiest to see.
    """
    group = inspect_group(picture, missing, spot, progress=progress, filled=filled, noise=noise)
    st.markdown(_explanation(group, spot))
    low, high = float(_colours(group.before).min()), float(_colours(group.before).max())
    gain = int(1 / np.clip(high - low, 1 / _MOST_CONTRAST, 1))
    middle, note = ((low + high) / 2, f", contrast ×{gain}") if gain > 1 else (0.5, "")
    before, after = (0.5 + gain * (each - middle) for each in (group.before, group.after))
    panels = {
        "Where they lie": _places(group, picture, None if filled else missing),
        f"Before the threshold{note}": _patches(before),
        f"After it{note}": _patches(after),
        "Singular values": _spectrum(group),
    }
    with st.container(horizontal=True):
        for title, figure in panels.items():
            with st.container(width=_HEIGHT, gap=None):
                st.caption(title)
                config = {"displayModeBar": False}
                st.plotly_chart(figure, height=_HEIGHT, key=f"{key}.{title}", config=config)


def _explanation(group: PatchGroup, spot: tuple[int, int]) -> str:
    count, values = len(group.corners), group.singular_values
    parts = [
        f"The {group.side}×{group.side} patch at row {spot[0]}, column {spot[1]} (yellow) and the "
        f"{count - 1} most like it (blue) are the rows of a matrix, less their mean. "
        f"Pass {group.pass_number} of {group.passes} cuts at t = {group.t:.3g}, with "
        f"a = {group.a:.3g} ({regime_name(group.regime)}), and keeps **{group.rank} of "
        f"{values.size}** singular values."
    ]
    if (above := np.count_nonzero(values > group.t)) > group.most_kept:
        parts.append(f"{above} are above t, but the solver follows only {group.most_kept}.")
    if not group.missing[0].any():
        parts.append("Nothing is missing in this patch, so filling leaves it as it is.")
    elif group.in_wide_hole:
        parts.append(
            "This hole is wide. The least-squares fill uses such groups; a fill with texture "
            "copies detail from around it instead."
        )
    else:
        parts.append("Each missing pixel then moves towards what its patches now say.")
    return " ".join(parts)


def _places(group: PatchGroup, picture: Array, hidden: Mask | None) -> dict[str, Any]:
    top, left = np.maximum(group.corners.min(axis=0) - _SURROUND, 0).tolist()
    bottom, right = (group.corners.max(axis=0) + group.side + _SURROUND).tolist()
    crop = to_bytes(picture[top:bottom, left:right]).copy()
    if hidden is not None:
        crop[hidden[top:bottom, left:right]] = 0
    boxes = [
        _box(y, x, group.side, _OTHERS if index else _OWN, 1 if index else 3)
        for index, (y, x) in enumerate(group.corners.tolist())
    ]
    return _image(crop, boxes[::-1], x0=left, y0=top, hovertemplate="row %{y}, column %{x}")


def _patches(patches: Array) -> dict[str, Any]:
    """In reading order, with a clear line between neighbours."""
    count, side = patches.shape[:2]
    sheet = np.zeros((-(-count // _PATCHES_ACROSS) * (side + 1), _PATCHES_ACROSS * (side + 1), 4))
    for index, patch in enumerate(patches):
        y, x = (place * (side + 1) for place in divmod(index, _PATCHES_ACROSS))
        sheet[y : y + side, x : x + side] = 1
        sheet[y : y + side, x : x + side, :3] = _colours(patch)
    return _image(to_bytes(sheet), [_box(0, 0, side, _OWN, 3)], hoverinfo="skip")


def _colours(pixels: Array) -> Array:
    """Without any alpha channel."""
    return pixels[..., : 3 if pixels.shape[-1] >= 3 else 1]


def _box(top: int, left: int, side: int, colour: str, width: int) -> dict[str, Any]:
    x, y = left - 0.5, top - 0.5
    place = {"x0": x, "x1": x + side, "y0": y, "y1": y + side}
    return {"type": "rect", **place, "line": {"color": colour, "width": width}}


def _image(pixels: Array, shapes: list[dict[str, Any]], **extra: Any) -> dict[str, Any]:
    source = encoded(Image.fromarray(pixels), "PNG")
    hidden = {"visible": False}
    return {
        "data": [{"type": "image", "source": source, "name": "", **extra}],
        "layout": {
            "xaxis": hidden,
            "yaxis": hidden,
            "shapes": shapes,
            "margin": dict.fromkeys("lrtb", 2),
        },
    }


def _spectrum(group: PatchGroup) -> dict[str, Any]:
    def bars(name: str, values: Array, colour: str) -> dict[str, Any]:
        x = list(range(1, values.size + 1))
        marker = {"color": colour}
        return {"type": "bar", "name": name, "x": x, "y": numbers(values), "marker": marker}

    level = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": group.t, "y1": group.t}
    label = {"text": f"t = {group.t:.3g}", "textposition": "end", "yanchor": "bottom"}
    return {
        "data": [
            bars("before", group.singular_values, GREY),
            bars("after", group.shrunk_values, REGIME_LOOKS[group.regime].colour),
        ],
        "layout": {
            "barmode": "overlay",
            "hovermode": "x unified",
            "shapes": [level | {"line": {"color": GOLD, "dash": "dash"}, "label": label}],
            "legend": {"orientation": "h", "x": 1, "xanchor": "right", "y": 1, "yanchor": "bottom"},
            "margin": {"l": 2, "r": 2, "t": 24, "b": 2},
        },
    }
