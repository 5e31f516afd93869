"""Every size limit of the product."""

MAX_UPLOAD_MB = 200
MAX_PIXELS = 64_000_000
MAX_CELLS = 25_000_000

# These hold in the app, where one person's job shares the server with a class.
MAX_MATRIX_SIDE = 1000
MAX_ITERATIONS = 5000
MAX_TRIALS = 100
MAX_SEED = 999_999
