"""Find the marks in a mask file: on a plain ground, or drawn on a copy of the photo."""

import numpy as np
from scipy import ndimage

from ts1core.arrays import Array, Mask

_SAMPLE = 200_000
_AROUND = np.ones((3, 3), bool)
# JPEG's ringing reaches a fifth of the step that causes it.
_RINGING = 0.22
# A soft edge falls steadily, while a photo's middle tones are full of small peaks and pits.
_MOST_BUMPY = 0.08
# This share of the ground is one colour, even after JPEG or under a wide feather.
_LEAST_EVEN = 0.5
_FEW_LEVELS = 8
# Two decoders of one JPEG differ by this much.
_DECODER_NOISE = 3
_ALIKE = 16


def on_plain_ground(pixels: Array, lossy: bool) -> Mask | None:
    """Marks of any colours or labels. Of two tones, the brighter. None if it is a picture."""
    strength = _strength(np.atleast_3d(pixels), lossy)
    peak = int(strength.max())
    if peak == 0:
        value = int(pixels.max())
        return np.full(strength.shape, value == 1 or value > np.iinfo(pixels.dtype).max // 2)
    counts = np.bincount(strength.ravel())
    if np.count_nonzero(counts) == 2:
        return strength > 0
    low, high = ndimage.minimum_filter(strength, 3), ndimage.maximum_filter(strength, 3)
    on_slope = (low < strength) & (strength < high)
    sloping = np.bincount(strength[on_slope], minlength=peak + 1)

    # A soft mark ends where it has fallen to half of its own strength.
    blobs, count = ndimage.label(strength > _RINGING * peak, _AROUND)
    tops = np.zeros(count + 1, strength.dtype)
    np.maximum.at(tops, blobs, strength)
    tops[0] = peak
    top = tops[blobs]
    marks = (strength > top // 2) & (top > 1.5 * _RINGING * peak)

    flat = np.count_nonzero(counts) <= _FEW_LEVELS or np.mean(low == high) > 0.5
    if not lossy and flat and sloping[1:-1].sum() < counts[1:-1].sum() / 4:
        # Labels are levels that fill regions, however faint, and do not just lie between others.
        is_label = sloping < counts / 2
        is_label[0] = False
        return marks | is_label[strength]
    at_ends = (strength < 0.08 * peak) | (strength > 0.85 * top)
    middling = (strength > 0.3 * top) & (strength < 0.7 * top)
    bumpy = middling & ~on_slope & (low < high)
    rough = middling.mean() > 0.02 and bumpy.sum() > _MOST_BUMPY * middling.sum()
    is_drawn = not rough and at_ends.mean() > 0.55 and _has_even_ground(pixels, marks, lossy)
    return marks if is_drawn else None


def _has_even_ground(pixels: Array, marks: Mask, lossy: bool) -> bool:
    """Sky over grass has two tones too, but neither of them is one colour."""
    ground = _sampled(np.atleast_3d(pixels)[marks if marks.mean() > 0.5 else ~marks])
    slack = (1 + lossy) * (np.iinfo(pixels.dtype).max // 255)
    return bool(np.mean(np.abs(ground - _commonest(ground)).max(axis=1) <= slack) > _LEAST_EVEN)


def _commonest(colours: Array) -> Array:
    tones, counts = np.unique(colours, axis=0, return_counts=True)
    return tones[counts.argmax()].astype(np.int32)


def _strength(colours: Array, lossy: bool) -> Array:
    """How far each pixel is from the ground: the darker of two tones, or else the commonest."""
    channels = np.moveaxis(colours, 2, 0)
    widest = max(channels, key=np.ptp)
    if len(channels) == 3 and np.ptp(widest):
        ground = _commonest(_sampled(colours.reshape(-1, 3)))
        away = np.maximum.reduce([np.abs(each - ground[i]) for i, each in enumerate(channels)])
        if ground.max() <= away.max() * _RINGING:
            return away
        marks = _sampled(colours[away > 0.6 * away.max()]) - ground
        directions = marks / np.linalg.norm(marks, axis=1, keepdims=True)
        # JPEG dulls the colour of a mark's edge, but does not turn it this far.
        if np.mean(directions @ np.median(directions, axis=0) < 0.8) > 0.01:
            return away
    darker = widest.min()
    if lossy:
        # Ringing undershoots the darker tone.
        darker = widest.dtype.type(np.median(widest[widest <= darker + np.ptp(widest) // 2]))
    return np.maximum(widest, darker) - darker


def resembles(picture: Array, photo: Array, where: Mask | None = None) -> bool:
    """Whether it is the photo in most of the photo's tones. Both are H×W×3 bytes.

    Counting tones, and not pixels, keeps a black mask from passing for a photo of the night sky.
    """
    one, other = (
        _sampled(each.reshape(-1, 3) if where is None else each[where]).astype(float)
        for each in (picture, photo)
    )
    brightness = other.mean(axis=1)
    span = np.ptp(brightness)
    tones = (15.99 * (brightness - brightness.min()) / (span or 1)).astype(int)
    alike = np.abs(one - other).max(axis=1) <= min(_ALIKE, max(span / 8, _DECODER_NOISE))
    counts = np.bincount(tones)
    return bool(np.median(np.bincount(tones, alike)[counts > 0] / counts[counts > 0]) > 0.55)


def on_copy(picture: Array, copies: list[Array], lossy: bool) -> Mask:
    """Where it differs from the photo, of which `copies` are the forms it may have taken."""
    change = np.minimum.reduce(
        [(np.maximum(picture, copy) - np.minimum(picture, copy)).max(axis=2) for copy in copies]
    )
    ordinary = float(np.percentile(_sampled(change.ravel()), 60))
    faint = change > _DECODER_NOISE + 3 * ordinary
    # A lossless copy differs only at the strokes. Compression and scaling scatter faint changes.
    if not lossy and ordinary == 0 and np.count_nonzero(faint) > 0.7 * np.count_nonzero(change):
        strokes = faint
    else:
        least = max(2 * _ALIKE, 8 * ordinary)
        seeds = ndimage.uniform_filter(change, 3) > least
        strong = (change > 0.6 * least) & (change > 0.4 * ndimage.maximum_filter(change, 5))
        strokes = ndimage.binary_propagation(seeds & strong, _AROUND, strong)
    if not strokes.any():
        return strokes
    # Paint changes little where the photo is nearly its colour, and nothing on a scratch of it.
    shades = np.ravel_multi_index(tuple(np.moveaxis(picture >> 5, 2, 0)), (8, 8, 8))
    is_paint = np.bincount(shades[strokes], minlength=8**3) > 0.05 * np.count_nonzero(strokes)
    strokes = ndimage.binary_propagation(strokes, None, strokes | (is_paint[shades] & faint))
    closed = np.pad(strokes, 4, "edge")
    closed = ndimage.minimum_filter(ndimage.maximum_filter(closed, 7), 7)[4:-4, 4:-4]
    return strokes | (ndimage.binary_fill_holes(closed) & is_paint[shades])


def _sampled(rows: Array) -> Array:
    if len(rows) <= _SAMPLE:
        return rows
    return rows[np.random.default_rng(0).integers(len(rows), size=_SAMPLE)]
