"""Read and write photos: the names that the rest of the project imports from this folder."""

from ts1core.imaging.files.reading import read_photo
from ts1core.imaging.files.record import Photo
from ts1core.imaging.files.writing import encode_photo, format_for, own_format

__all__ = ["Photo", "encode_photo", "format_for", "own_format", "read_photo"]
