"""Print each lower bound of the product and its extras as a pin, for `make lowest`.

A resolver's own "lowest" moves up in silence from a bound that cannot be installed. A pin fails.
"""

import re
import tomllib
from pathlib import Path

PYPROJECT = Path(__file__).parent.parent / "pyproject.toml"


def pins() -> list[str]:
    project = tomllib.loads(PYPROJECT.read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]
    found = set()
    for need in (*project["dependencies"], *extras["sklearn"], *extras["dask"]):
        if not (bound := re.match(r"([\w.-]+)(?:\[.*\])?>=([\w.]+)", need)):
            raise SystemExit(f"Give {need} a lower bound in pyproject.toml.")
        found.add(f"{bound[1]}=={bound[2]}")
    return sorted(found)


if __name__ == "__main__":
    print(*pins(), sep="\n")
