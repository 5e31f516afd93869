import streamlit as st

from ts1core.ui.live.player import board, controls, player_for
from ts1core.ui.shell import open_page, page
from ts1core.ui.views.home import HomeShow

WAYS_IN = (
    ("thresholds", "Learn the threshold", "Move two sliders, and see why it sometimes jumps."),
    ("explore", "Explore a", "Drag a point across a map of the error, and see what a does."),
    ("completion", "Watch a solver", "Recover a matrix, one iteration at a time."),
    ("compare", "Race the methods", "Put TS1 beside its rivals on one problem."),
    ("repair", "Repair a photo", "Find dust and scratches, or paint over what should go."),
    ("table", "Fill a table", "Bring a CSV or a workbook that has gaps."),
)

with open_page("home", "TS1 Lab") as settings:
    st.markdown(
        "A matrix with a simple pattern, one of *low rank*, can be rebuilt from a fraction of its "
        "entries. The transformed Schatten-1 (TS1) method of Zhang, Yin and Xin does it by "
        "repeatedly dropping the weakest patterns and putting the known entries back. Here you "
        "can watch that happen, learn why it works, and use it on your own photos and tables."
    )
    player = player_for("home", settings, None, HomeShow)
    player.pace = "20"
    controls("home", player, settings, pace=None)
    board("home", player)
    for row in (WAYS_IN[:3], WAYS_IN[3:]):
        for column, (name, label, text) in zip(st.columns(3), row, strict=True):
            with column.container(border=True, gap=None):
                st.page_link(page(name), label=f"**{label}** →")
                st.caption(text)
