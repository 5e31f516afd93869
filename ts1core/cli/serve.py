"""`ts1`: start the app."""

import argparse
import tomllib
from collections.abc import Iterator
from typing import Any

from ts1core.errors import InputError
from ts1core.resources import APP_ROOT


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", type=int, help="default: the first free port from 8501")
    parser.add_argument("--address", help="default: 127.0.0.1; 0.0.0.0 serves other machines")
    parser.add_argument("--base-path", help="serve under this URL path, such as ts1")
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")


def run(arguments: argparse.Namespace) -> None:
    if arguments.port is not None and not 1 <= arguments.port <= 65535:
        raise InputError(f"--port must be from 1 to 65535, but it is {arguments.port}.")
    config = (APP_ROOT / ".streamlit" / "config.toml").read_text(encoding="utf-8")
    settings = dict(_flattened(tomllib.loads(config)))
    chosen = {
        "server.port": arguments.port,
        "server.address": arguments.address,
        "server.baseUrlPath": arguments.base_path,
        "server.headless": arguments.no_browser or None,
    }
    settings |= {name: value for name, value in chosen.items() if value is not None}

    from ts1core.ui.server.launch import serve

    serve(settings)


def _flattened(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in table.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value
