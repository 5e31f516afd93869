"""`ts1 inpaint`: repair photos."""

import argparse
import os
from collections import deque
from pathlib import Path

from ts1core.arrays import Array, Mask
from ts1core.cli.output import notify, progress_bar
from ts1core.cli.paths import expanded, read_input, replacing
from ts1core.cli.photo_jobs import Masks, Outputs, find_photos, format_named_by, same_file
from ts1core.errors import InputError, listed
from ts1core.imaging.editing.selection import grow
from ts1core.imaging.files.masks import mask_notices, read_mask
from ts1core.imaging.files.photos import Photo, encode_photo, format_for, own_format, read_photo
from ts1core.imaging.files.writing import SUFFIXES, check_in_place
from ts1core.imaging.inpainting import PATCHES, Inpainting, Texture
from ts1core.solvers.registry import METHODS

_TEXTURES: dict[str, Texture] = {"auto": "auto", "grain": True, "off": False}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("photos", type=Path, nargs="+", metavar="PHOTO", help="photos, or folders of them")
    add(
        "--mask",
        type=Path,
        help="white is filled; or a folder of masks named as the photos are (default: the "
        "photo's transparent and no-data pixels)",
    )
    add(
        "-o",
        "--output",
        required=True,
        metavar="OUT",
        help="a file (PNG loses nothing), or a folder for several photos",
    )
    add(
        "--format",
        type=_ending,
        choices=[suffix[1:] for suffix in SUFFIXES.values()],
        help="of the files in an output folder (default: each photo's own)",
    )
    add("--invert", action="store_true", help="fill the mask's black pixels instead")
    add("--grow", type=_count, default=0, metavar="PIXELS", help="widen the mask; 3 suits text")
    add(
        "--texture",
        choices=_TEXTURES,
        default="auto",
        help="auto: detail in wide holes (default). grain: matching grain on thin damage too. "
        "off: the least-squares fill",
    )
    add("--noise", type=float, default=0.0, help="also remove noise of this size, from 0 to 1")
    add("--method", choices=[PATCHES, *METHODS], default=PATCHES, help="default: patch groups")
    add("--rank", type=int, help="for a whole-image method")
    add("--seed", type=int, default=0, help="another seed gives another texture")


def run(arguments: argparse.Namespace) -> None:
    given, output = expanded(arguments.photos), Path(arguments.output)
    masks = Masks(arguments.mask)
    into_folder = output.is_dir() or arguments.output.endswith(("/", os.sep))
    if len(given) > 1 or given[0].is_dir() or into_folder:
        _repair_all(find_photos(given, arguments.mask), masks, output, arguments)
        return
    file_format = format_for(output.suffix)
    if arguments.format and format_for(f".{arguments.format}") != file_format:
        raise InputError(f"--format {arguments.format} disagrees with {output}. Leave it out.")
    # Naming the photo itself is a choice to repair it in place. Naming its mask is a slip.
    mask = masks.of(given[0])
    if mask and same_file(output, mask):
        raise InputError(f"The output would replace the mask, {mask}. Give -o another name.")
    photo = read_photo(read_input(given[0]))
    if same_file(output, given[0]):
        check_in_place(photo, output)
    _repair(photo, mask, output, arguments)


def _repair_all(
    photos: list[Path], masks: Masks, folder: Path, arguments: argparse.Namespace
) -> None:
    if arguments.mask and not arguments.mask.exists():
        raise InputError(f"Cannot read {arguments.mask}: there is no such file. Check the path.")
    outputs, failed = Outputs(folder, [*photos, *masks.files]), []
    for number, path in enumerate(photos, 1):
        notify([f"{number} of {len(photos)}: {path}"])
        try:
            mask, photo = masks.of(path), read_photo(read_input(path))
            chosen = format_for(f".{arguments.format}") if arguments.format else own_format(photo)
            _repair(photo, mask, outputs.of(path, chosen), arguments)
        except (InputError, MemoryError) as error:
            failed.append(path)
            reason = error if isinstance(error, InputError) else "There is not enough memory."
            notify([f"{path} was not repaired. {reason}"])
    done = f"Repaired {len(photos) - len(failed)} of {len(photos)}, in {folder}."
    if failed:
        raise InputError(f"{done} Not repaired: {listed('photo', failed)}.")
    notify([done])


def _repair(photo: Photo, mask: Path | None, output: Path, arguments: argparse.Namespace) -> None:
    notify(photo.notices)
    missing = grow(_marked(photo, mask) ^ arguments.invert, arguments.grow)
    job = Inpainting(
        photo.solvable(missing),
        missing,
        arguments.method,
        arguments.noise,
        arguments.seed,
        texture=_TEXTURES[arguments.texture],
        rank=arguments.rank,
    )
    notify([*job.warnings, *mask_notices(missing), *job.time_notices])
    if mask and photo.is_clear_under(missing):
        notify(["What is transparent under the mask stays so. To fill it, leave out --mask."])
    if photo.origin.jpeg and not arguments.grow:
        notify(["JPEG smears damage past its edge. If a trace of it is left, add --grow 3."])
    with replacing(output) as file:
        result = photo.repaired(_solved(job), missing)
        result = result if mask else result.opaque_at(missing)
        data, notices = encode_photo(result, format_for(output.suffix))
        file.write(data)
    notify([*notices, *([] if job.run is None else [job.run.finish().status.message])])


def _marked(photo: Photo, mask: Path | None) -> Mask:
    if mask:
        missing, notices = read_mask(read_input(mask), photo)
        notify(notices)
        return missing
    if (clear := photo.transparent()) is None:
        raise InputError("The photo has no transparent pixels. Mark its damage with --mask.")
    notify(["There is no --mask, so the pixels that are transparent or have no data are filled."])
    return clear


def _solved(job: Inpainting) -> Array:
    if job.run is not None:
        # Nobody knows how many iterations a whole-image method will take, so they are counted.
        return deque(progress_bar(filter(None, job)), maxlen=1)[0].image
    with progress_bar(
        total=100, bar_format="{l_bar}{bar}| {elapsed}<{remaining}", smoothing=0
    ) as bar:
        for step in job:
            if step is not None:
                last = step
            bar.update(min(99, int(100 * (job.progress or 0))) - bar.n)
        bar.update(100 - bar.n)
    return last.image


def _ending(text: str) -> str:
    """So that jpeg, TIFF and .png will do too."""
    name = format_named_by(Path(f"photo.{text}"))
    return SUFFIXES.get(name or "", f".{text}")[1:]


def _count(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"give a whole number from 0 up, not {text!r}")
    return int(text)
