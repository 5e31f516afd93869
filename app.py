"""TS1 Lab. Start it with `streamlit run app.py`, or with `ts1`."""

import streamlit as st

from ts1core.ui.server.desk import DESK
from ts1core.ui.server.parts import server_parts
from ts1core.ui.shell import navigation

# Streamlit imports this file once to find its server, and then runs it for each page.
if __name__ == "__main__":
    with DESK.visit():
        navigation().run()
else:
    app = st.App(__file__, **server_parts())
