"""Check that pip compiles nothing on the systems that the README names, for `make wheels`.

pip takes the newest release even where that has no wheel. So it is not enough that wheels exist:
resolving with wheels alone must give the same versions as resolving freely.
"""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

PYPROJECT = Path(__file__).parent.parent / "pyproject.toml"
# pyarrow has no wheels for earlier ones.
OLDEST_MACOS = "12.0"
PYTHONS = {
    "x86_64-pc-windows-msvc": ("3.11", "3.12", "3.13", "3.14"),
    "aarch64-apple-darwin": ("3.11", "3.12", "3.13", "3.14"),
    # The last Numba with wheels for Intel Macs came before Python 3.14.
    "x86_64-apple-darwin": ("3.11", "3.12", "3.13"),
    "x86_64-manylinux_2_28": ("3.11", "3.12", "3.13", "3.14"),
}


class Target(NamedTuple):
    platform: str
    python: str


def resolved(target: Target, *flags: str) -> set[str]:
    command = [sys.executable, "-m", "uv", "pip", "compile", str(PYPROJECT), *flags]
    command += ["--extra=sklearn", "--extra=dask", "--quiet", "--no-annotate", "--no-header"]
    command += [f"--python-platform={target.platform}", f"--python-version={target.python}"]
    variables = {**os.environ, "MACOSX_DEPLOYMENT_TARGET": OLDEST_MACOS}
    done = subprocess.run(command, env=variables, capture_output=True, encoding="utf-8", check=True)
    return set(done.stdout.split())


def fault_of(target: Target) -> str:
    try:
        wheels, newest = resolved(target, "--only-binary=:all:"), resolved(target)
    except subprocess.CalledProcessError as error:
        return str(error.stderr)
    if wheels == newest:
        return ""
    unbuilt, built = (", ".join(sorted(each)) for each in (newest - wheels, wheels - newest))
    return f"pip would take {unbuilt}, but the wheels are of {built}"


def main() -> int:
    targets = [Target(platform, python) for platform in PYTHONS for python in PYTHONS[platform]]
    failed = False
    with ThreadPoolExecutor(4) as pool:
        for target, fault in zip(targets, pool.map(fault_of, targets), strict=True):
            print(f"{target.platform}, Python {target.python}: {fault or 'wheels only'}")
            failed |= bool(fault)
    return failed


if __name__ == "__main__":
    raise SystemExit(main())
