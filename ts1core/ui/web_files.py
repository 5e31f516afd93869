"""Serve `assets/web` and plotly.js as files, so that a tab fetches each once."""

import gzip
import hashlib
import threading
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from starlette.requests import Request
from starlette.responses import Response

from ts1core.resources import ASSETS

WEB = ASSETS / "web"
# By name, since Windows' registry may call a script plain text, which a browser will not import.
_TYPES = {".js": "text/javascript", ".css": "text/css"}
# A class arrives all at once, and the first of them packs a file for all.
_PACKING = threading.Lock()


@cache
def folder() -> str:
    """Relative to the app's address. Browsers keep the files, so it changes with their content."""
    digest = hashlib.sha256()
    for name, file in sorted(_files().items()):
        digest.update(name.encode() + file.read_bytes())
    return f"ts1-files/{digest.hexdigest()[:16]}/"


@cache
def _files() -> dict[str, Path]:
    plotly = find_spec("plotly")
    assert plotly is not None and plotly.origin is not None
    own = {file.relative_to(WEB).as_posix(): file for file in WEB.rglob("*")}
    bundle = Path(plotly.origin).parent / "package_data" / "plotly.min.js"
    return {name: file for name, file in own.items() if file.suffix in _TYPES} | {
        bundle.name: bundle
    }


@cache
def _packed(file: Path) -> bytes:
    return gzip.compress(file.read_bytes(), compresslevel=3)


def serve_file(request: Request) -> Response:
    if (file := _files().get(request.path_params["name"])) is None:
        return Response(status_code=404)
    headers = {"Cache-Control": "public, max-age=31536000, immutable", "Vary": "Accept-Encoding"}
    if "gzip" not in request.headers.get("Accept-Encoding", ""):
        return Response(file.read_bytes(), 200, headers, _TYPES[file.suffix])
    with _PACKING:
        packed = _packed(file)
    return Response(packed, 200, headers | {"Content-Encoding": "gzip"}, _TYPES[file.suffix])
