"""Where the app and its assets are, in a checkout and in an installed wheel."""

from pathlib import Path

_BESIDE_PACKAGE = Path(__file__).resolve().parent.parent
_IN_CHECKOUT = (_BESIDE_PACKAGE / "assets" / "samples").is_dir()

APP_ROOT = _BESIDE_PACKAGE if _IN_CHECKOUT else _BESIDE_PACKAGE / "ts1core_app"
ASSETS = APP_ROOT / "assets"
