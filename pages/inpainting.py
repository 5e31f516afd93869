import streamlit as st

from ts1core.ui.shell import open_page
from ts1core.ui.views.image_experiment import experiment
from ts1core.ui.views.repair import repair

USES = {"repair": "Repair", "experiment": "Experiment"}
PURPOSES = {
    "repair": "My photo is damaged: mark the damage, and fill it at full size.",
    "experiment": "Damage a clean image on purpose, and score how much comes back.",
}

with open_page("inpainting", "Inpainting") as settings:
    with st.container(horizontal=True, vertical_alignment="center", key="uses"):
        use = settings.tabs("use", "Use", USES, "experiment")
        st.markdown(PURPOSES[use], width="content")
    if use == "repair":
        repair(settings)
    else:
        experiment(settings)
