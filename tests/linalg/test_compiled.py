import errno
import logging
import runpy
from pathlib import Path

import numba
import pytest

from ts1core.cli import main, sweep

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


@pytest.fixture
def fresh_kernel(tmp_path, monkeypatch):
    """Gives the kernel as a new process would have it, with its cache in `tmp_path`."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    (tmp_path / "kernel.py").write_text(KERNEL, "utf-8")
    return lambda: runpy.run_path(str(tmp_path / "kernel.py"))["doubled"]


def had_to_compile(kernel):
    assert kernel(21) == 42
    return not kernel.stats.cache_hits


DAMAGE = {
    "emptied": lambda data: b"",
    "truncated": lambda data: data[: len(data) // 2],
    "zeroed in the middle": lambda data: data[:900] + bytes(200) + data[1100:],
}


@pytest.mark.slow
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_spoilt_cache_is_compiled_again_and_mended(fresh_kernel, tmp_path, damage):
    assert had_to_compile(fresh_kernel()) and not had_to_compile(fresh_kernel())
    for file in tmp_path.rglob("*.nb?"):
        file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert had_to_compile(fresh_kernel()) and not had_to_compile(fresh_kernel())


@pytest.mark.slow
def test_a_full_disk_leaves_nothing_behind(fresh_kernel, tmp_path, monkeypatch):
    def fill_up(path, data):
        path.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fill_up)
    assert had_to_compile(fresh_kernel()) and had_to_compile(fresh_kernel())
    assert [file.name for file in tmp_path.rglob("*.*") if file.is_file()] == ["kernel.py"]


@pytest.mark.slow
def test_an_edited_kernel_is_not_taken_from_the_cache(fresh_kernel, tmp_path):
    fresh_kernel()(21)
    (tmp_path / "kernel.py").write_text(KERNEL.replace("2 * x", "30 * x"), "utf-8")
    assert fresh_kernel()(21) == 630


@pytest.mark.slow
def test_a_command_says_once_that_it_is_compiling(fresh_kernel, monkeypatch, capsys):
    monkeypatch.setattr(logging.getLogger("ts1core.linalg.compiled"), "disabled", False)
    monkeypatch.setattr(sweep, "run", lambda _: [*map(fresh_kernel(), (1, 1.5))])
    for lines in (1, 0):
        assert main(["sweep"]) == 0
        assert capsys.readouterr().err.count("Compiling") == lines
