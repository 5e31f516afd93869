"""The ASGI app that `ts1` starts. It is apart from `app.py`, so the user's own config wins."""

import streamlit as st

from ts1core.resources import APP_ROOT
from ts1core.ui.server.extensions import extensions

app = st.App(APP_ROOT / "app.py", **extensions())
