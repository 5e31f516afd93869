import streamlit as st

from ts1core.ui import texts
from ts1core.ui.controls.lesson import sliders, slot
from ts1core.ui.shell import open_page

with open_page("thresholds", texts.TITLES["thresholds"]) as settings:
    st.markdown(texts.LESSON_INTRODUCTION)
    for section in texts.LESSON:
        st.header(section.title, anchor=section.anchor)
        words, pictures = st.columns([2, 3], gap="medium")
        words.markdown(section.markdown)
        with pictures:
            slot(*section.plots)
    with st.bottom:
        sliders(settings)
