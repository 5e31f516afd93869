"""The inpainting page's first use: my photo is damaged."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import streamlit as st

from ts1core.arrays import Mask
from ts1core.imaging.damage import scratched
from ts1core.imaging.files.masks import encode_mask, mask_notices, read_mask
from ts1core.imaging.files.photos import Photo
from ts1core.imaging.inpainting import PATCHES, Inpainting
from ts1core.limits import MAX_MATRIX_SIDE
from ts1core.ui.controls import problem as ask
from ts1core.ui.controls.brush import base_source, editor, painting_on
from ts1core.ui.controls.photo import PhotoChoice, choose_photo
from ts1core.ui.live.image_shows import RepairShow, check_whole_image_size
from ts1core.ui.live.player import board, controls, download, player_for
from ts1core.ui.server.uploads import Upload, remembered, upload
from ts1core.ui.settings import Settings
from ts1core.ui.shell import serving, show_notices


class _Canvas(NamedTuple):
    """The photo, and the mask as it is before any painting."""

    photo: Photo
    base: Mask
    base_source: str
    notices: list[str]


def repair(settings: Settings) -> None:
    with st.sidebar:
        choice = choose_photo(settings, "chelsea")
        help = "An image of the photo's shape. White, or whatever is marked, will be filled."
        mask_file = upload("mask", "A mask, if you have one", help)
        help = "Fill what the mask leaves black instead. Pink shows what will be filled."
        invert = bool(mask_file) and settings.switch("invert", "Invert the mask", False, help)
        with st.expander("More"):
            help = "Above 0, noise of this size is removed too, and so every pixel may change."
            noise = settings.slider("denoise", "Denoise", 0.0, 0.2, 0.0, 0.005, help)
            method = ask.image_method(settings)
            rank = None if method == PATCHES else ask.image_rank(settings)
        photo = choice.read()
        help = (
            "Treat the photo's transparent pixels as the damage. Otherwise they stay transparent."
        )
        offered = mask_file is None and photo.transparent() is not None
        use_alpha = offered and settings.switch("alpha", "Fill what is transparent", True, help)

    source = (choice.identity, mask_file and mask_file.identity, invert, use_alpha)
    canvas = remembered(
        "repair.canvas", source, lambda: _canvas(choice, photo, mask_file, invert, use_alpha)
    )
    painting = painting_on(choice.identity, canvas.photo)

    def make_show() -> RepairShow:
        if method != PATCHES:
            check_whole_image_size(photo.shape, MAX_MATRIX_SIDE)
        missing = painting.over(canvas.base)
        job = Inpainting(canvas.photo.pixels, missing, method, noise, rank=rank)
        return RepairShow(
            canvas.photo.opaque_at(missing) if use_alpha else canvas.photo, missing, job, method
        )

    buttons, warnings = st.container(horizontal=True), st.container()
    left, right = st.columns(2)
    with left:
        editor(painting, photo.shape, canvas.base_source)
    # The editor stays on the page whatever goes wrong, since it is the way out.
    with right, serving():
        player = player_for(
            "repair", settings, (source, painting.version, noise, method, rank), make_show
        )
        show = player.show
        with buttons:
            controls("repair", player, settings, pace="full")
            download("Result", show.result_png, f"{choice.stem}-repaired.png", player.has_result)
            download("Mask", lambda: encode_mask(show.missing), f"{choice.stem}-mask.png", True)
        board("repair", player)
        with warnings:
            ran = show.job.warnings if player.started else ()
            show_notices(
                [*canvas.notices, *mask_notices(show.missing), *show.job.time_notices, *ran]
            )


def _canvas(
    choice: PhotoChoice, photo: Photo, mask_file: Upload | None, invert: bool, use_alpha: bool
) -> _Canvas:
    base, notices = np.zeros(photo.shape, bool), list(photo.notices)
    if choice.file is None:
        pixels, base = scratched(photo.pixels)
        photo = replace(photo, pixels=pixels)
    if mask_file:
        base, read = read_mask(mask_file.data, photo)
        base, notices = base ^ invert, notices + read
    elif use_alpha and (clear := photo.transparent()) is not None:
        base = clear
    return _Canvas(photo, base, base_source(base), notices)
