"""Start Streamlit from the `ts1` command."""

from pathlib import Path
from typing import Any

from streamlit.web import cli



def serve(app: Path, settings: dict[str, Any]) -> None:
    flags = [f"--{name}={value}" for name, value in settings.items()]
    cli.main(["run", str(app), *flags], prog_name="ts1")
