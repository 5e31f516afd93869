"""The app that `ts1` starts. Beside `app.py`, packaged settings would beat the user's own."""

import streamlit as st

from ts1core.resources import APP_ROOT
from ts1core.ui.server.extensions import extensions

app = st.App(APP_ROOT / "app.py", **extensions())
