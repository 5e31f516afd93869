"""TS1 Lab. Start it with `streamlit run app.py`, or with `ts1`."""

from ts1core.ui.shell import navigation

navigation().run()
