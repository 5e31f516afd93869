"""The default map, kept in a file so that the page opens on it at once.

To make it again, run `python -m ts1core.ui.explore.stored`.
"""

import gzip
import json
from functools import cache

from ts1core.resources import ASSETS
from ts1core.ui.explore.error_map import ErrorMap
from ts1core.ui.explore.problems import DEFAULT, synthetic_choice

CHOICE = synthetic_choice(DEFAULT, seed=0)
_FILE = ASSETS / "default-map.json.gz"


@cache
def default_map() -> ErrorMap:
    return ErrorMap(CHOICE.make(), json.loads(gzip.decompress(_FILE.read_bytes())))


if __name__ == "__main__":
    error_map = ErrorMap(CHOICE.make())
    while not error_map.is_complete:
        error_map.advance(1)
    text = json.dumps({"head": error_map.head, "parts": error_map.parts}, separators=(",", ":"))
    _FILE.write_bytes(gzip.compress(text.encode(), mtime=0))
    print(f"Wrote {_FILE}. {error_map.parts[-1]['summary']}")
