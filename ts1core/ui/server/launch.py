"""Start Streamlit from the `ts1` command."""

from pathlib import Path
from typing import Any

from streamlit.web import cli


def serve(settings: dict[str, Any]) -> None:
    flags = [
        f"--{name}={str(value).lower() if isinstance(value, bool) else value}"
        for name, value in settings.items()
    ]
    cli.main(["run", str(Path(__file__).with_name("asgi.py")), *flags], prog_name="ts1")
