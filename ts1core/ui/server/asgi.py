"""What `ts1` hands to Streamlit. Given `app.py`, it would put the settings beside it first."""

import streamlit as st

from ts1core.resources import APP_ROOT
from ts1core.ui.server.parts import server_parts

app = st.App(APP_ROOT / "app.py", **server_parts())
