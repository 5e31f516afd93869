"""Numba, as all of our kernels use it. It is slow to import, so import a kernel on first use."""

import hashlib
import logging
import pickle
import uuid
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba

# It gets a record before each compilation. The commands tell their user of the first.
_LOG = logging.getLogger(__name__)


def compiled(function: Any) -> Any:
    """Compile on first call, keep the result on disk, and release the GIL while running."""
    kernel: Any = numba.njit(nogil=True, fastmath=True, error_model="numpy")(function)
    # With no writable folder, or a Numba whose private cache has changed, it only costs time.
    with suppress(Exception):
        kernel.enable_caching()
        cache = kernel._cache
        source = cache._impl.locator.get_source_stamp(), numba.__version__
        cache._cache_file = _CacheFiles(Path(cache.cache_path, cache._impl.filename_base), source)
        cache._guard_against_spurious_io_errors = lambda: suppress(Exception)
    return kernel


class _CacheFiles:
    """A kernel's cache, with one checksummed file for each signature.

    Numba's own has an index that two processes can race to write, and nothing that would notice
    damaged machine code before it is run. Here a file that fails to load is compiled anew.
    """

    def __init__(self, stem: Path, source: object) -> None:
        self._stem, self._source = stem, source

    def load(self, key: Any) -> Any:
        with suppress(Exception):
            source, stored_key, code = pickle.loads(zlib.decompress(self._path(key).read_bytes()))
            if (source, stored_key) == (self._source, key):
                return code
        _LOG.info("Compiling %s", self._stem.name)
        return None

    def save(self, key: Any, code: Any) -> None:
        from numba.core.serialize import dumps

        draft = self._stem.with_name(f"{uuid.uuid4().hex}.part")
        try:
            draft.write_bytes(zlib.compress(dumps((self._source, key, code)), 1))
            draft.replace(self._path(key))
        finally:
            draft.unlink(missing_ok=True)

    def _path(self, key: Any) -> Path:
        signature, processor, _ = key
        digest = hashlib.sha256(repr((signature, processor)).encode()).hexdigest()
        return Path(f"{self._stem}.{digest[:16]}.nbc")
