"""Every size limit of the product."""

from ts1core.errors import InputError

MAX_UPLOAD_MB = 200
MAX_PIXELS = 64_000_000
MAX_CELLS = 25_000_000

# These hold in the app, where one person's job shares the server with a class.
MAX_MATRIX_SIDE = 1000
MAX_ITERATIONS = 5000
MAX_TRIALS = 100
MAX_SEED = 999_999


def too_many_cells() -> InputError:
    return InputError(f"The table is over the limit of {MAX_CELLS:,} cells. Split it by rows.")


def too_large_to_be_dense(shape: tuple[int, int], way_out: str) -> InputError:
    return InputError(
        f"A dense {shape[0]:,}×{shape[1]:,} matrix is over the limit of {MAX_CELLS:,} cells. "
        + way_out
    )


def too_many_pixels() -> InputError:
    return InputError(
        f"The image is over the limit of {MAX_PIXELS // 10**6} megapixels. Scale it down, or crop "
        "it to the damaged part."
    )
