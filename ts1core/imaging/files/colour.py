"""Colour spaces: to sRGB from those that no output has, and profiles for those given by number."""

import io

import imagecodecs
import numpy as np
from PIL import Image, ImageCms

from ts1core.arrays import Array

_COLOUR_SPACE = slice(16, 20)
_D65 = (0.3127, 0.3290, 1.0)
_BT709, _UNSPECIFIED, _SRGB_CURVE = 1, 2, 13
# The x and y of red, green and blue, by their number in ITU-T H.273.
_PRIMARIES = {
    _BT709: (0.640, 0.330, 0.300, 0.600, 0.150, 0.060),
    5: (0.640, 0.330, 0.290, 0.600, 0.150, 0.060),
    6: (0.630, 0.340, 0.310, 0.595, 0.155, 0.070),
    9: (0.708, 0.292, 0.170, 0.797, 0.131, 0.046),
    12: (0.680, 0.320, 0.265, 0.690, 0.150, 0.060),
}
# Viewers show still pictures that name a video camera's curve with sRGB's.
_SRGB_LIKE = (1, _UNSPECIFIED, 6, _SRGB_CURVE, 14, 15)
_GAMMAS = {4: 2.2, 5: 2.8, 8: 1.0}


def to_srgb(image: Image.Image, profile: bytes | None) -> Image.Image:
    if profile:
        try:
            srgb = ImageCms.createProfile("sRGB")
            return (
                ImageCms.profileToProfile(image, io.BytesIO(profile), srgb, outputMode="RGB")
                or image
            )
        except ImageCms.PyCMSError:
            pass  # Viewers ignore a broken profile too.
    return image.convert("RGB")


def needs_cicp(cicp: tuple[int, int]) -> bool:
    """Whether these primaries and this curve look different from untagged colour."""
    return cicp[0] not in (_BT709, _UNSPECIFIED) or cicp[1] not in _SRGB_LIKE


def profile_for(cicp: tuple[int, int]) -> bytes | None:
    """An ICC profile that says the same. There is none for HDR curves."""
    corners, curve = _PRIMARIES.get(_BT709 if cicp[0] == _UNSPECIFIED else cicp[0]), cicp[1]
    if corners is None or curve not in (*_SRGB_LIKE, *_GAMMAS):
        return None
    level = np.linspace(0, 1, 1024)
    srgb = np.where(level <= 0.04045, level / 12.92, ((level + 0.055) / 1.055) ** 2.4)
    light = level ** _GAMMAS[curve] if curve in _GAMMAS else srgb
    return _rgb_profile(corners, light)


def as_rgb_profile(profile: bytes) -> bytes | None:
    """One that shows R = G = B as a grey profile shows that level. None if it is broken."""
    if profile[_COLOUR_SPACE] != b"GRAY":
        return profile
    linear = imagecodecs.cms_profile("gray", whitepoint=_D65, gamma=1.0)
    levels = np.linspace(0, 65535, 1024).round().astype(np.uint16)[None]
    try:
        light = imagecodecs.cms_transform(
            levels, profile, linear, colorspace="gray", outcolorspace="gray"
        )
    except imagecodecs.CmsError:
        return None
    return _rgb_profile(_PRIMARIES[_BT709], light[0] / 65535)


def _rgb_profile(corners: tuple[float, ...], light: Array) -> bytes:
    primaries = [value for x, y in np.reshape(corners, (3, 2)) for value in (x, y, 1.0)]
    table = np.rint(65535 * light).astype(np.uint16)
    return bytes(
        imagecodecs.cms_profile("rgb", whitepoint=_D65, primaries=primaries, transferfunction=table)
    )
