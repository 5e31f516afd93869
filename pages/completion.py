from functools import partial

import streamlit as st

from ts1core.experiments.synthetic import Synthetic
from ts1core.experiments.trials import rank_settings
from ts1core.solvers.driver import start
from ts1core.ui.controls import problem as ask
from ts1core.ui.live.player import board, controls, player_for
from ts1core.ui.live.shared_run import SharedRun
from ts1core.ui.server import needs
from ts1core.ui.server.waiting import download
from ts1core.ui.shell import open_page, show_notices
from ts1core.ui.views.completion import MatrixShow
from ts1core.ui.views.stories import claim, story_buttons

with open_page("completion", "Watch a matrix come back") as settings:
    story_buttons(settings)
    with st.sidebar:
        fields, seed = ask.synthetic_problem(settings, spoiled=True)
        method = ask.method(settings, "ts1-s2")
        mode = ask.rank_mode(settings, method)
        options = ask.method_parameters(settings, method, mode)
    problem = Synthetic(**fields)
    ask.difficulty(problem, claim(settings))

    def make_show() -> MatrixShow:
        instance = problem.draw(seed)
        ranks = rank_settings(mode, problem.rank, problem.shape)
        begin = partial(start, instance.observed, method.name, seed=seed, **ranks, **options)
        run = SharedRun(signature, begin)
        show = MatrixShow(instance, run, method.threshold_role, noisy=problem.noise > 0)
        show.recipe = signature
        return show

    signature = (problem, seed, method.name, mode, tuple(options.items()))
    cost = needs.matrix(problem.shape)
    player = player_for("completion", settings, signature, make_show, cost)
    with st.container(horizontal=True):
        controls("completion", player, settings, pace="rising")
        download("Result", player.show.estimate_csv, "estimate.csv", player.has_result, cost)
        download("History", player.show.history_csv, "history.csv", player.has_result)
    board("completion", player)
    show_notices(player.show.warnings())
