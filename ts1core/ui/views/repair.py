"""Repair: mark a photo's damage, and fill it at full size."""

from dataclasses import replace
from functools import partial

import numpy as np
import streamlit as st

from ts1core.arrays import Mask
from ts1core.imaging.damage import scratched
from ts1core.imaging.editing.history import History
from ts1core.imaging.files.masks import encode_mask, mask_notices, read_mask
from ts1core.imaging.files.photos import Photo, encode_photo, own_format
from ts1core.imaging.files.writing import fit_to_format, suffix_for
from ts1core.imaging.inpainting import PATCHES, Texture
from ts1core.ui.controls import problem as ask
from ts1core.ui.controls.brush import Editor
from ts1core.ui.controls.photo import PhotoChoice, choose_photo
from ts1core.ui.live.player import Player, board, controls, player_for
from ts1core.ui.server import needs
from ts1core.ui.server.cache import remembered
from ts1core.ui.server.downloads import download
from ts1core.ui.server.uploads import Upload, upload
from ts1core.ui.settings import Settings
from ts1core.ui.shell import plain, serving, show_notices
from ts1core.ui.views.repair_show import Choices, EditorShow
from ts1core.warm_up import load_photo_kernels

_MOST_GROWTH = 30
_RAIL_WIDTH = 236


def repair(settings: Settings) -> None:
    with st.sidebar:
        choice = choose_photo(settings, "chelsea")
        help = "White on black, coloured marks, or a copy of the photo with strokes on it."
        mask_file = upload("mask", "A mask, if you have one", help)
        help = "Fill what the mask leaves black instead. Pink shows what will be filled."
        invert = bool(mask_file) and settings.switch("invert", "Invert the mask", False, help)
        choices = _ask(settings)
        photo = choice.read_exactly()
        cost = needs.showing(photo)
        opening = partial(_open, photo, is_sample=choice.file is None)
        editor, scratches = remembered("repair.editor", choice.identity, opening, cost)
        history = editor.history
        help = (
            "Treat transparent and no-data pixels as the damage. Otherwise they stay as they are."
        )
        clear = remembered("repair.clear", choice.identity, history.original.transparent, cost)
        if mask_file is None and clear is not None:
            fills_alpha = settings.switch("alpha", "Fill what is transparent", True, help)
            choices = choices._replace(fills_alpha=fills_alpha)

    def make_show() -> EditorShow:
        # With no edit since the last run, a setting has changed or Reset was pressed.
        if st.session_state.get("repair.solving") == (editor.id, history.edits):
            history.withdraw()
        st.session_state["repair.solving"] = editor.id, history.edits
        return EditorShow(history, editor.missing(choices.grow), choices)

    with st.container(horizontal=True, key="repair"):
        stage = st.container(key="repair-stage")
        rail = st.container(key="repair-rail", width=_RAIL_WIDTH)
    player = None
    with rail, serving():
        base = partial(
            _set_base, history, mask_file, invert, clear if choices.fills_alpha else scratches
        )
        mask = mask_file and mask_file.identity
        source = (choice.identity, editor.id, mask, invert, choices.fills_alpha)
        reading = partial(needs.mask_upload, mask_file.data, photo) if mask_file else cost
        notices = remembered("repair.base", source, base, reading)
        # Always in its place, so that the board below it is not built again for each run.
        with st.container(key="repair-spinner"):
            signature = source, history.edits, choices
            player = player_for("repair", settings, signature, make_show, cost, starts=False)
        player.show.record()
    # The editor stays on the page whatever goes wrong, since it is the way out.
    with stage:
        editor.draw(choices.grow)
    if player is not None:
        with rail:
            _rail(player, history, settings, choice, [*history.original.notices, *notices])
    load_photo_kernels()


def _ask(settings: Settings) -> Choices:
    help = "Widen everything that is marked. 3 pixels take the halo off text in a JPEG."
    grown_by = settings.slider("grow", "Grow the mask, in pixels", 0, _MOST_GROWTH, 0, 1, help)
    help = "Thin damage gets grain, since a clean streak shows. Wide holes get texture anyway."
    grain = settings.switch("grain", "Match the grain", True, help)
    with st.expander("More"):
        help = "No texture and no grain: closest to the truth on average, but smooth in wide holes."
        smooth = settings.switch("smooth", "Least-squares fill", False, help)
        help = "Above 0, noise of this size is removed too, and so every pixel may change."
        noise = settings.slider("denoise", "Denoise", 0.0, 0.2, 0.0, 0.005, help)
        method = ask.image_method(settings)
        rank = None if method == PATCHES else ask.image_rank(settings)
    texture: Texture = False if smooth else True if grain else "auto"
    return Choices(grown_by, texture, noise, method, rank, fills_alpha=False)


def _open(photo: Photo, is_sample: bool) -> tuple[Editor, Mask | None]:
    """A sample comes with scratches to repair."""
    if not is_sample:
        return Editor(photo), None
    pixels, scratches = scratched(photo.pixels)
    return Editor(replace(photo, pixels=pixels)), scratches


def _set_base(history: History, file: Upload | None, invert: bool, usual: Mask | None) -> list[str]:
    if file is None:
        history.set_base(np.zeros(history.original.shape, bool) if usual is None else usual)
        return []
    mask, notices = read_mask(file.data, history.original)
    history.set_base(mask ^ invert)
    return notices


def _rail(
    player: Player[EditorShow],
    history: History,
    settings: Settings,
    choice: PhotoChoice,
    notices: list[str],
) -> None:
    def try_again() -> None:
        history.try_again()
        st.session_state["repair.play"] = True

    show, busy = player.show, player.playing
    controls("repair", player, settings, pace="full")
    with st.container(horizontal=True):
        st.button("Keep", disabled=busy or not history.state.result, on_click=history.keep)
        st.button("Try again", disabled=busy or not history.can_try_again, on_click=try_again)
    ready = not busy and (history.changed or player.has_result)
    formats = [*dict.fromkeys(["PNG", own_format(history.original)])]
    names = {name: suffix_for(name, choice.name) for name in formats}
    with st.container(horizontal=True):
        for name, suffix in names.items():
            label = "Result as PNG" if name == "PNG" else f"As {name.replace('HEIF', 'HEIC')}"
            file = partial(_result, show, name)
            cost = needs.writing(history.original, name)
            download(label, file, f"{choice.stem}-repaired{suffix}", ready, cost)
        download(
            "Mask",
            lambda: encode_mask(history.filled() | show.missing),
            f"{choice.stem}-mask.png",
            True,
            4 * show.missing.size,
        )
    with st.container():
        ran = show.job.warnings if player.started else ()
        show_notices([*notices, *mask_notices(show.missing), *show.job.time_notices, *ran])
    board("repair", player)
    if ready:
        losses = partial(_losses, history.original, formats)
        cost = needs.showing(history.original)
        for text in remembered("repair.losses", choice.identity, losses, cost):
            st.caption(plain(text))


def _result(show: EditorShow, file_format: str) -> bytes:
    return encode_photo(show.picture(), file_format)[0]


def _losses(photo: Photo, formats: list[str]) -> list[str]:
    return [notice for name in formats for notice in fit_to_format(photo, name)[1]]
