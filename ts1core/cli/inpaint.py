"""`ts1 inpaint`: repair a photo."""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
from tqdm import tqdm

from ts1core.cli.output import notify
from ts1core.cli.paths import read_input, replacing
from ts1core.errors import InputError
from ts1core.imaging.files.masks import mask_notices, read_mask
from ts1core.imaging.files.photos import encode_photo, format_for, read_photo
from ts1core.imaging.inpainting import PATCHES, Inpainting
from ts1core.solvers.registry import METHODS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("photo", type=Path)
    add("--mask", type=Path, help="white is filled (default: the photo's transparent pixels)")
    add("-o", "--output", type=Path, required=True, metavar="OUT", help="PNG loses nothing")
    add("--invert", action="store_true", help="fill the mask's black pixels instead")
    add("--noise", type=float, default=0.0, help="also remove noise of this size, from 0 to 1")
    add("--method", choices=[PATCHES, *METHODS], default=PATCHES, help="default: patch groups")
    add("--rank", type=int, help="for a whole-image method")
    add("--seed", type=int, default=0)


def run(arguments: argparse.Namespace) -> None:
    file_format = format_for(arguments.output.suffix)
    photo = read_photo(read_input(arguments.photo))
    notify(photo.notices)
    if arguments.mask:
        missing, notices = read_mask(read_input(arguments.mask), photo.shape)
        notify(notices)
    elif (clear := photo.transparent()) is not None:
        missing, photo = clear, photo.opaque_at(clear)
        notify(["There is no --mask, so the transparent pixels are filled."])
    else:
        raise InputError("The photo has no transparent pixels. Mark its damage with --mask.")
    missing = np.logical_not(missing) if arguments.invert else missing
    job = Inpainting(
        photo.pixels,
        missing,
        arguments.method,
        arguments.noise,
        arguments.seed,
        rank=arguments.rank,
    )
    notify([*job.warnings, *mask_notices(missing), *job.time_notices])
    total = 100 if job.run is None else None
    style = "{l_bar}{bar}| {elapsed}<{remaining}" if total else None
    with replacing(arguments.output) as file:
        with tqdm(total=total, bar_format=style) as bar:
            for step in filter(None, job):
                bar.update(int(100 * (step.progress or 1)) - bar.n if total else 1)
        data, notices = encode_photo(replace(photo, pixels=step.image), file_format)
        file.write(data)
    notify([*notices, *([] if job.run is None else [job.run.finish().status.message])])
