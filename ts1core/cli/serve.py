"""`ts1`: start the app."""

import argparse
import os
import re
import runpy
import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ts1core.errors import InputError
from ts1core.limits import MEMORY_VARIABLE, chosen_memory
from ts1core.resources import APP_ROOT

_CONFIG = Path(".streamlit", "config.toml")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", type=int, help="default: the first free port from 8501")
    parser.add_argument("--address", help="default: 127.0.0.1; 0.0.0.0 serves other machines")
    parser.add_argument("--base-path", help="serve under this URL path, such as ts1")
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")
    help = "the memory that all tabs share; default: half of the machine's"
    parser.add_argument("--memory", metavar="MB", help=help)


def run(arguments: argparse.Namespace) -> None:
    if arguments.port is not None and not 1 <= arguments.port <= 65535:
        raise InputError(f"--port must be from 1 to 65535, but it is {arguments.port}.")
    if arguments.memory is not None:
        os.environ[MEMORY_VARIABLE] = arguments.memory
    chosen_memory()
    settings = _defaults()
    chosen = {
        "server.port": arguments.port,
        "server.address": arguments.address,
        "server.baseUrlPath": arguments.base_path,
        "server.headless": arguments.no_browser or None,
    }
    settings |= {name: value for name, value in chosen.items() if value is not None}

    from ts1core.ui.server import internals

    flags = [
        f"--{name}={str(value).lower() if isinstance(value, bool) else value}"
        for name, value in settings.items()
    ]
    internals.prevent_address_lookup()
    sys.argv = ["streamlit", "run", str(Path(internals.__file__).with_name("asgi.py")), *flags]
    runpy.run_module("streamlit", run_name="__main__")


def _defaults() -> dict[str, Any]:
    """The packaged settings that the user has not made. They go as flags, which would win."""
    packaged = APP_ROOT / _CONFIG
    own_files = {(folder / _CONFIG).resolve() for folder in (Path.home(), Path.cwd())}
    own = {name for path in own_files - {packaged.resolve()} for name in _settings_in(path)}
    return {
        name: value
        for name, value in _settings_in(packaged).items()
        if name not in own and not os.environ.get(_variable_of(name))
    }


def _settings_in(path: Path) -> dict[str, Any]:
    try:
        return dict(_flattened(tomllib.loads(path.read_text(encoding="utf-8"))))
    except (OSError, ValueError):
        # Streamlit reports a file that it cannot read.
        return {}


def _variable_of(name: str) -> str:
    return "STREAMLIT_" + re.sub(r"\.|(?<=[a-z])(?=[A-Z])", "_", name).upper()


def _flattened(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in table.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value
