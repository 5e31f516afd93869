"""Read and write mask files. True marks a pixel to fill."""

import io
from dataclasses import replace

import numpy as np
from PIL import Image

from ts1core.arrays import Array, Mask
from ts1core.errors import InputError
from ts1core.imaging.files import drawn_marks
from ts1core.imaging.files.photos import Photo, encode_photo, read_photo
from ts1core.imaging.files.writing import LOSSY
from ts1core.imaging.pixels import to_bytes

# Editors leave a few pixels a little short of opaque, and mean nothing by it.
_LEAST_ALPHA_RANGE = 32
_STROKES = "The mask is the photo with strokes on it. The strokes will be filled."
_ERASED = "What was erased from the copy of the photo will be filled."


def read_mask(data: bytes, photo: Photo) -> tuple[Mask, list[str]]:
    """The mask at the photo's size, and notices on how it was read."""
    try:
        drawn = read_photo(data).as_integers()
    except InputError as error:
        raise InputError(f"The mask cannot be read. {error}") from error
    shape = photo.shape
    sizes = f"The mask is {drawn.shape[1]}×{drawn.shape[0]} and the photo {shape[1]}×{shape[0]}"
    # Scaling rounds each side to a whole pixel.
    slack = 1 / min(*drawn.shape, *shape) + 0.005
    if abs(drawn.shape[1] * shape[0] / (drawn.shape[0] * shape[1]) - 1) > slack:
        raise InputError(f"{sizes}. Their shapes differ: draw the mask on the upright photo.")
    mask, notices = _marked(drawn, photo)
    if mask.shape != shape:
        # When shrinking, a thin scratch covers only part of a new pixel, and must not vanish.
        least = 128 if mask.size < shape[0] * shape[1] else 64
        soft = Image.fromarray(mask.astype(np.uint8) * 255)
        mask = np.asarray(soft.resize(shape[::-1], Image.Resampling.BOX)) >= least
        notices.append(f"{sizes}, so the mask was scaled to fit.")
    return mask, notices


def mask_notices(share: float) -> list[str]:
    """For a mask that covers this share of its photo."""
    if share <= 0.5:
        return []
    return [f"The mask covers {share:.0%} of the photo. If that is the wrong way round, invert it."]


def encode_mask(mask: Mask) -> bytes:
    file = io.BytesIO()
    Image.fromarray(mask.astype(np.uint8) * 255).save(file, "PNG", compress_level=3)
    return file.getvalue()


def _marked(drawn: Photo, photo: Photo) -> tuple[Mask, list[str]]:
    # A copy of a cut-out is clear, or flattened, where the photo is clear. That marks nothing.
    solid = _solid(photo, drawn.shape)
    if solid is not None and (on_cut_out := _marked_on_cut_out(drawn, photo, solid)):
        return on_cut_out
    if by_alpha := _marked_by_alpha(drawn, photo):
        return by_alpha
    if (white := _white_on_black(drawn.pixels)) is not None:
        return white, []
    picture, copy = _colours(drawn, drawn.shape), _colours(photo, drawn.shape)
    if drawn_marks.resembles(picture, copy, solid):
        if solid is None and (strokes := _strokes(drawn, picture, copy)).any():
            return strokes, [_STROKES]
        raise InputError(
            "The mask is the photo itself, with no strokes that stand out. Paint over the damage "
            "in a strong colour, and save it as PNG."
        )
    if (plain := drawn_marks.on_plain_ground(drawn.pixels, drawn.origin.format in LOSSY)) is None:
        raise InputError(
            "The mask is neither marks on a plain ground nor this photo with strokes on it. "
            "Paint the damage white on black, or in a strong colour on a copy of the photo."
        )
    return plain, []


def _strokes(drawn: Photo, picture: Array, copy: Array) -> Mask:
    copies = [copy]
    if drawn.origin.jpeg:
        # Saved in the same way, the photo has the same artefacts, which then cancel.
        saved = encode_photo(replace(Photo(copy), origin=drawn.origin), "JPEG")[0]
        copies.append(read_photo(saved).pixels)
    return drawn_marks.on_copy(picture, copies, drawn.origin.format in LOSSY)


def _solid(photo: Photo, shape: tuple[int, int]) -> Mask | None:
    """Where the photo is opaque, at this size. None if that is everywhere or nowhere."""
    if photo.alpha is None:
        return None
    alpha = Image.fromarray(to_bytes(photo.alpha)).resize(shape[::-1], Image.Resampling.BILINEAR)
    solid = np.asarray(alpha) > 255 - _LEAST_ALPHA_RANGE
    return solid if solid.any() and not solid.all() else None


def _marked_on_cut_out(drawn: Photo, photo: Photo, solid: Mask) -> tuple[Mask, list[str]] | None:
    picture, copy = _colours(drawn, drawn.shape), _colours(photo, drawn.shape)
    clear = drawn.transparent()
    erased = np.zeros_like(solid) if clear is None else clear & solid
    if 2 * erased.sum() > solid.sum() or not drawn_marks.resembles(picture, copy, solid & ~erased):
        return None
    strokes = _strokes(drawn, np.where((solid & ~erased)[..., None], picture, copy), copy)
    notices = [_STROKES] * bool(strokes.any()) + [_ERASED] * bool(erased.any())
    return (strokes | erased, notices) if notices else None


def _marked_by_alpha(drawn: Photo, photo: Photo) -> tuple[Mask, list[str]] | None:
    if drawn.alpha is None:
        return None
    alpha = to_bytes(drawn.alpha)
    low, high = int(alpha.min()), int(alpha.max())
    if high - low < _LEAST_ALPHA_RANGE and not low == 0 < high:
        return None
    opaque = alpha > (low + high) // 2
    # Strokes on a clear layer have a few colours. An erased copy of the photo has many.
    colours = to_bytes(np.atleast_3d(drawn.pixels)[opaque][:: 1 + opaque.size // 100_000])
    counts = np.unique(colours, axis=0, return_counts=True)[1]
    painted = colours.std(axis=0).max() <= 12 or (
        np.sort(counts)[-8:].sum() > 0.9 * len(colours)
        and not drawn_marks.resembles(
            _colours(drawn, drawn.shape), _colours(photo, drawn.shape), opaque
        )
    )
    if painted and opaque.mean() <= 0.85:
        return opaque, ["The mask's opaque pixels will be filled."]
    # A few stray clear pixels do not outvote white marks on black.
    white = _white_on_black(drawn.pixels)
    if white is not None and 10 * np.sum(~opaque) < min(np.sum(white & opaque), np.sum(~white)):
        return None
    return ~opaque, ["The mask's transparent pixels will be filled."]


def _white_on_black(pixels: Array) -> Mask | None:
    layers = np.atleast_3d(pixels)
    white = layers[..., 0] > 0
    pure = white[..., None] * pixels.dtype.type(np.iinfo(pixels.dtype).max)
    return white if (layers == pure).all() else None


def _colours(photo: Photo, shape: tuple[int, int]) -> Array:
    image = Image.fromarray(to_bytes(photo.as_integers().pixels))
    return np.asarray(image.resize(shape[::-1], Image.Resampling.BICUBIC).convert("RGB"))
