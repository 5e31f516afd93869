import io

import numpy as np
import png
import tifffile
from PIL import Image

from ts1core.imaging.samples import sample_photo

COLOUR = sample_photo("chelsea").pixels[100:148, 150:214]
MASK = np.zeros((48, 64), bool)
MASK[8:24, 16:40] = True


def saved(pixels, file_format="PNG", **options):
    file = io.BytesIO()
    image = pixels if isinstance(pixels, Image.Image) else Image.fromarray(pixels)
    image.save(file, file_format, **options)
    return file.getvalue()


def written_by_pypng(values, **options):
    file = io.BytesIO()
    writer = png.Writer(values.shape[1], len(values), **options)
    writer.write(file, values.reshape(len(values), -1).tolist())
    return file.getvalue()


def distance(first, second):
    return np.abs(first.astype(float) - second).mean()


def written_by_tifffile(values, **options):
    file = io.BytesIO()
    tifffile.imwrite(file, values, **options)
    return file.getvalue()


def opened(data):
    image = Image.open(io.BytesIO(data))
    image.load()
    return image
