"""Start Streamlit from the `ts1` command."""

from functools import cache
from pathlib import Path
from typing import Any

from streamlit import net_util
from streamlit.web import cli


def serve(settings: dict[str, Any]) -> None:
    # On a wildcard address, the banner and the check of origins ask an outside service for it.
    net_util.get_external_ip = cache(lambda: None)
    flags = [
        f"--{name}={str(value).lower() if isinstance(value, bool) else value}"
        for name, value in settings.items()
    ]
    cli.main(["run", str(Path(__file__).with_name("asgi.py")), *flags], prog_name="ts1")
