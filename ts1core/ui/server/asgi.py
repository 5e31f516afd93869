"""What `ts1` hands to Streamlit. Given `app.py`, it would put the settings beside it first."""

import streamlit as st

from ts1core.resources import APP_ROOT
from ts1core.ui.server.extensions import extensions

app = st.App(APP_ROOT / "app.py", **extensions())
