import streamlit as st

from ts1core.ui.live.player import board, controls, player_for
from ts1core.ui.shell import open_page, page
from ts1core.ui.views.home import HomeShow

WAYS_IN: tuple[tuple[str, dict[str, str], str, str], ...] = (
    ("thresholds", {}, "Learn the threshold", "Move two sliders, and see why it sometimes jumps."),
    ("completion", {}, "Watch a solver", "Recover a matrix, one iteration at a time."),
    ("parameter-a", {}, "Explore a", "Test the paper's advice with your own runs."),
    ("inpainting", {"use": "repair"}, "Repair a photo", "Paint over scratches, text or holes."),
    ("table", {}, "Fill a table", "Bring a CSV or a workbook that has gaps."),
    ("compare", {}, "Race the methods", "Put TS1 beside its rivals on one problem."),
)

with open_page("home", "TS1 Lab") as settings:
    st.markdown(
        "A matrix with a simple pattern, one of *low rank*, can be rebuilt from a fraction of its "
        "entries. The transformed Schatten-1 (TS1) method of Zhang, Yin and Xin does it by "
        "repeatedly dropping the weakest patterns and putting the known entries back. Here you "
        "can watch that happen, learn why it works, and use it on your own photos and tables."
    )
    first_visit = "home.player" not in st.session_state and settings.arrived
    player = player_for("home", settings, None, HomeShow)
    player.pace = "20"
    if first_visit:
        player.play()
    board("home", player)
    with st.container(horizontal=True):
        controls("home", player, settings, pace=None)
    for row in (WAYS_IN[:3], WAYS_IN[3:]):
        for column, (name, query, label, text) in zip(st.columns(3), row, strict=True):
            with column.container(border=True, gap=None):
                st.page_link(page(name), label=f"**{label}** →", query_params=query)
                st.caption(text)
