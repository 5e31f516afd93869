import runpy

import numba
import pytest

KERNEL = """
from ts1core.linalg.compiled import compiled

@compiled
def doubled(x):
    return 2 * x
"""


@pytest.mark.slow
def test_kernels_run_from_an_install_where_nothing_can_be_written(tmp_path, monkeypatch):
    (tmp_path / "kernel.py").write_text(KERNEL, "utf-8")
    # A file in place of each folder stops even an administrator.
    (blocked := tmp_path / "__pycache__").touch()
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(blocked))
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    doubled = runpy.run_path(str(tmp_path / "kernel.py"))["doubled"]
    assert doubled(21) == 42 and doubled.stats.cache_path is None
