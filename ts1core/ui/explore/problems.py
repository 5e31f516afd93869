"""The problems that can be mapped, and the controls that choose one."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import streamlit as st

from ts1core.arrays import Array
from ts1core.errors import InputError, listed
from ts1core.experiments.synthetic import Synthetic, observe
from ts1core.exploring.trimming import fullest_part
from ts1core.imaging.experiment import Experiment
from ts1core.imaging.files.photos import Photo
from ts1core.imaging.samples import sample_photo
from ts1core.limits import MAP_SIDES, MAX_CELLS
from ts1core.matrix_files.formats import is_matrix_file, read_matrix_file
from ts1core.tables.files.reading import read_table
from ts1core.ui.controls import problem as ask
from ts1core.ui.controls.photo import choose_photo
from ts1core.ui.server import needs
from ts1core.ui.server.cache import remembered
from ts1core.ui.server.uploads import Upload, upload
from ts1core.ui.settings import Settings

DEFAULT = Synthetic(rows=MAP_SIDES[0], columns=MAP_SIDES[0], rank=3, sr=0.4, noise=0.8, mean=0.0)
_PHOTO_PLAN = Experiment(sr=0.6, noise=0.2, grey=True, side=MAP_SIDES[0])
_PHOTO = "camera"
_SOURCES = {"matrix": "A synthetic matrix", "photo": "A photo", "file": "Your matrix file"}
_UNLIKE_SIZES = 100


class Case(NamedTuple):
    """With no `truth`, held-out entries score it. `look` is "photo", "sorted" or "plain"."""

    observed: Array
    truth: Array | None
    look: str
    seed: int
    notices: tuple[str, ...] = ()


class Choice(NamedTuple):
    """Making the case is put off, and may add `needs` bytes. One that `is_own` is never shared."""

    signature: Hashable
    make: Callable[[], Case]
    needs: int = 0
    is_own: bool = False
    synthetic: Synthetic | None = None
    seed: int = 0


def synthetic_choice(problem: Synthetic, seed: int) -> Choice:
    def make() -> Case:
        _check_for_gaps(problem.sr)
        truth, observed = problem.draw(seed)
        return Case(observed, truth, "sorted", seed)

    return Choice((problem, seed), make, synthetic=problem, seed=seed)


def story_choice(settings: Mapping[str, Any]) -> Choice:
    """The problem that the sidebar gives at a story's settings."""
    if settings.get("source") == "photo":
        return Choice(_PHOTO, partial(_photo_case, sample_photo(_PHOTO), _PHOTO_PLAN, False))
    return synthetic_choice(replace(DEFAULT, **settings), seed=0)


def choose_problem(settings: Settings) -> Choice | None:
    """The sidebar. None while it waits for a file."""
    source = settings.choice("source", "Problem", _SOURCES, "matrix", "What is to be recovered.")
    return {"matrix": _synthetic, "photo": _photo, "file": _file}[source](settings)


def _spoiling(settings: Settings, sr: float, noise: float) -> tuple[float, float]:
    return ask.sampling_ratio(settings, sr), ask.noise_level(settings, noise)


def _size_and_seed(settings: Settings) -> tuple[int, int]:
    with st.expander("More"):
        sides = {side: f"{side}×{side}" for side in MAP_SIDES}
        help = "A larger photo is scaled to this, and a larger file sampled. More takes longer."
        return settings.choice("side", "Size", sides, MAP_SIDES[0], help), ask.seed(settings)


def _synthetic(settings: Settings) -> Choice:
    rank = ask.true_rank(settings, DEFAULT.rank)
    sr, noise = _spoiling(settings, DEFAULT.sr, DEFAULT.noise)
    decay = ask.decay(settings)
    side, seed = _size_and_seed(settings)
    problem = replace(DEFAULT, rows=side, columns=side, rank=rank, sr=sr, noise=noise, decay=decay)
    return synthetic_choice(problem, seed)


def _photo(settings: Settings) -> Choice:
    chosen = choose_photo(settings, _PHOTO)
    sr, noise = _spoiling(settings, _PHOTO_PLAN.sr, _PHOTO_PLAN.noise)
    side, seed = _size_and_seed(settings)
    plan, photo = replace(_PHOTO_PLAN, sr=sr, noise=noise, side=side, seed=seed), chosen.read()
    make = partial(_photo_case, photo, plan, bool(chosen.file))
    return Choice((chosen.identity, plan), make, needs.scaling(photo), bool(chosen.file))


def _photo_case(photo: Photo, plan: Experiment, is_own: bool) -> Case:
    _check_for_gaps(plan.sr)
    damaged = plan.apply(photo.pixels)
    height, width = damaged.truth.shape
    scaled = f" and scaled to {width}×{height} pixels" * (max(photo.shape) > plan.side)
    notices = (*photo.notices, f"For the map, the photo is made grey{scaled}.") * is_own
    return Case(damaged.observed_matrix, damaged.truth, "photo", plan.seed, notices)


def _file(settings: Settings) -> Choice | None:
    help = f"CSV, TSV, xlsx, .npy, .mat, .npz or .mtx, up to {MAX_CELLS:,} cells."
    file = upload("matrix", "Your matrix", help)
    place = st.container()
    side, seed = _size_and_seed(settings)
    if file is None:
        return None
    arrival = partial(
        needs.matrix_upload if is_matrix_file(file.data) else needs.table_upload, file.data
    )
    reading = file.identity, side
    part, notices = remembered("explore.part", reading, partial(read_part, file, side), arrival)
    if np.isnan(part).any():
        return Choice((reading, seed), lambda: Case(part, None, "plain", seed, notices), 0, True)
    with place:
        sr, noise = _spoiling(settings, DEFAULT.sr, 0.0)

    def make() -> Case:
        _check_for_gaps(sr)
        observed = observe(part, sr, noise, np.random.default_rng(seed)).observed
        hidden = "It has no gaps, so it serves as the truth, and the sidebar hides some of it."
        return Case(observed, part, "plain", seed, (*notices, hidden))

    return Choice((reading, sr, noise, seed), make, 0, True)


def read_part(file: Upload, side: int) -> tuple[Array, tuple[str, ...]]:
    """The part of a file's matrix that is mapped, and what its owner should know of that."""
    matrix: Any
    if is_matrix_file(file.data):
        matrix, notices = _only_matrix(file.data), []
    else:
        table = read_table(file.data)
        matrix = table.matrix(table.default_columns)
        left_out = [repr(column.name) for column in table.columns if column.left_out]
        notices = [*table.notices, *[f"Left out: {listed('column', left_out)}."] * bool(left_out)]
        used = (table.columns[index] for index in table.default_columns)
        if any((column.marks | column.limits).any() for column in used):
            notices.append("A mark such as - or * is read as a gap, and a limit such as <4 as 2.")
    part, shape = fullest_part(matrix, side)
    if part.shape != shape:
        notices.append(
            f"The map is of {part.shape[0]:,} of the {shape[0]:,} rows and {part.shape[1]:,} of "
            f"the {shape[1]:,} columns: those with the most entries, and otherwise at random."
        )
    sizes = np.sqrt(np.nanmean(part**2, axis=0))
    if sizes.max() > _UNLIKE_SIZES * sizes.min() > 0:
        notices.append(
            "Some columns are far larger than others, and they decide the error. If the columns "
            "have different units, rescale them first."
        )
    return part, tuple(notices)


def _only_matrix(data: bytes) -> Any:
    try:
        return read_matrix_file(data)[0]
    except InputError as error:
        # The reader's way out is a flag of the command line.
        text = str(error).replace("Name one matrix with --variable", "Save one matrix by itself")
        raise InputError(text) from error


def _check_for_gaps(sr: float) -> None:
    if sr == 1:
        raise InputError("The map scores the gaps, and at an SR of 1 there are none. Lower the SR.")
