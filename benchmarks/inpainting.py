"""Patch-group inpainting beside scikit-image's biharmonic, and OpenCV's Telea and FSR."""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np

import ts1core
from benchmarks.measure import in_fresh_process, process_peak_mb, run_parts, timed
from ts1core.arrays import Array, Mask
from ts1core.cli.output import print_columns
from ts1core.experiments.metrics import psnr
from ts1core.imaging.files.photos import read_photo
from ts1core.imaging.pixels import from_unit
from ts1core.imaging.samples import SAMPLES, sample_photo
from ts1core.imaging.synthetic_damage import DAMAGES, damage_mask, scratches


def biharmonic(image: Array, missing: Mask) -> Array:
    from skimage.restoration import inpaint_biharmonic

    channels = -1 if image.ndim == 3 else None
    return from_unit(inpaint_biharmonic(image, missing, channel_axis=channels), np.uint8)


def telea(image: Array, missing: Mask) -> Array:
    import cv2

    return cv2.inpaint(image, missing.astype(np.uint8), 3, cv2.INPAINT_TELEA)


def frequency_selective(image: Array, missing: Mask) -> Array:
    """FSR takes BGR and a mask of the known pixels. Its other setting needs minutes for a crop."""
    import cv2

    order = np.s_[..., ::-1] if image.ndim == 3 else np.s_[..., :]
    filled, known = np.empty(image.shape, np.uint8), (~missing).astype(np.uint8)
    cv2.xphoto.inpaint(image[order].copy(), known, filled, cv2.xphoto.INPAINT_FSR_FAST)
    return filled[order]


def least_squares(image: Array, missing: Mask) -> Array:
    return ts1core.inpaint(image, missing, texture=False)


def damaged(image: Array, kind: str, seed: int) -> tuple[Array, Mask]:
    missing = damage_mask(kind, image.shape[:2], np.random.default_rng(seed))
    spoiled = image.copy()
    spoiled[missing] = 0
    return spoiled, missing


def quality(arguments: argparse.Namespace) -> None:
    """dB above biharmonic (and above the better peer), with the same defaults throughout"""
    print_gains(_crops(arguments), (biharmonic, telea), arguments.seed)


def fsr(arguments: argparse.Namespace) -> None:
    """dB above FSR (and above the best of three peers). FSR is slow, so give a small --crop"""
    print_gains(_crops(arguments), (frequency_selective, biharmonic, telea), arguments.seed)


def _crops(arguments: argparse.Namespace) -> dict[str, Array]:
    images = {path.stem: read_photo(path.read_bytes()).pixels for path in arguments.images}
    images = images or {name: sample_photo(name).pixels for name in SAMPLES}
    for name, image in images.items():
        top, left = (max(0, (side - arguments.crop) // 2) for side in image.shape[:2])
        images[name] = image[top:, left:][: arguments.crop, : arguments.crop]
    return images


def print_gains(
    images: dict[str, Array], fills: tuple[Callable[[Array, Mask], Array], ...], seed: int
) -> None:
    """The least-squares fill's PSNR over the first of these peers', and over the best one's."""
    gains = np.zeros((len(images), len(DAMAGES), 2))
    for row, image in enumerate(images.values()):
        for column, kind in enumerate(DAMAGES):
            case = damaged(image, kind, seed + row)
            ours, *peers = (psnr(fill(*case), image, 255) for fill in (least_squares, *fills))
            gains[row, column] = ours - peers[0], ours - max(peers)
    rows = {**dict(zip(images, gains, strict=True)), "mean": gains.mean(0), "worst": gains.min(0)}
    lines = [
        [name, *(f"{one:+.2f} ({both:+.2f})" for one, both in row)] for name, row in rows.items()
    ]
    print_columns([["", *DAMAGES], *lines])


def large_photo(seed: int) -> tuple[float, float, float]:
    photo = np.tile(sample_photo("coffee").pixels, (8, 7, 1))[:3000, :4000].copy()
    missing = scratches((3000, 4000), np.random.default_rng(seed), 0.0105)
    ts1core.inpaint(photo[:30, :30], np.eye(30, dtype=bool))
    return (
        timed(partial(ts1core.inpaint, photo, missing))[1],
        process_peak_mb(),
        float(missing.mean()),
    )


def speed(arguments: argparse.Namespace) -> None:
    """512×512 at SR 0.3, and a 12-megapixel colour photo with scratches; kernels compiled first"""
    grey, colour = (
        damaged(sample_photo(name).pixels, DAMAGES[0], arguments.seed)
        for name in ("camera", "astronaut")
    )
    ts1core.inpaint(grey[0][:30, :30], grey[1][:30, :30])
    jobs = (
        partial(ts1core.inpaint, *grey),
        partial(biharmonic, *grey),
        partial(ts1core.inpaint, *colour),
    )
    ours, peer, coloured = map(
        median, zip(*([timed(job)[1] for job in jobs] for _ in range(3)), strict=True)
    )
    print(
        f"grey: {ours:.2f} s, {ours / peer:.2f} times biharmonic; "
        f"colour: {coloured / ours:.2f} times grey"
    )
    seconds, peak, share = in_fresh_process(large_photo, arguments.seed)
    print(
        f"12 MP, {share:.2%} gone: {seconds:.1f} s, {seconds / ours:.2f} times grey, {peak:.0f} MB"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("images", nargs="*", type=Path, help="8-bit images (default: the samples)")
    parser.add_argument(
        "--crop", type=int, default=256, metavar="SIDE", help="of the middle square"
    )
    run_parts(parser, quality, fsr, speed)
