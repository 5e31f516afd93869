import streamlit as st

from ts1core.ui.controls.stories import story_row
from ts1core.ui.explore import stored
from ts1core.ui.explore.board import board, map_for
from ts1core.ui.explore.problems import choose_problem
from ts1core.ui.explore.stories import STORIES
from ts1core.ui.shell import open_page, show_notices

# With no formulas, which would hold the map up while their typesetter loads.
METHOD = """
Each point of the map is a fixed point of one step: put the known entries back, and threshold the
singular values at *t* with the shape *a*. Each column starts from zero at the largest *t*, and
lowers it step by step. The penalty is not convex, so another start can end elsewhere.

The other thresholds run in the same iteration, and each gets its own best *t*. SCAD and MCP also
get their best shape γ, of five. Errors within 3% are a tie, and so are those that the held-out
entries are too few to tell apart.
"""

with open_page("explore", "Explore the parameter a") as settings:
    helps = {name: story.help for name, story in STORIES.items()}
    story_row(helps, lambda name: settings.replace(STORIES[name].settings))
    with st.sidebar:
        chosen = choose_problem(settings)
        with st.expander("How the map is made"):
            st.markdown(METHOD)
    choice = chosen or stored.CHOICE
    error_map = map_for(choice)
    waiting = ["Upload a matrix in the sidebar. Until then, this is the map of a synthetic one."]
    with st.container(key="explore-notices"):
        show_notices([*error_map.case.notices, *error_map.problem.warnings] if chosen else waiting)
    if settings.arrived:
        st.session_state.pop("explore.heard", None)
    board(error_map, choice, settings)
