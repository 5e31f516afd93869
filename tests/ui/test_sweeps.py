import pytest

from tests.ui.test_pages import opened
from ts1core.experiments.stored import stored_run


@pytest.mark.slow
def test_running_again_keeps_the_fresh_trials_and_reset_drops_them():
    app = opened("parameter-a", view="map")

    def restarted(play):
        app.session_state["map.player"].pause()
        del app.session_state["map.player"]
        app.session_state["map.play"] = play
        return app.run().session_state["map.player"].show

    def add_a_trial(show):
        while not show.steps_taken:
            show.advance()
        show.pause()
        return show.fresh

    first = add_a_trial(app.session_state["map.player"].show)
    both = add_a_trial(again := restarted(play=True))
    assert both[: len(first)] == first and len(both) > len(first)
    assert len({row.trial for row in again.rows}) == len(stored_run("map")) + len(both)
    assert restarted(play=False).rows == list(stored_run("map"))


def test_the_stored_map_is_not_shown_for_another_setting():
    assert opened("parameter-a", view="map", a="10").session_state["map.player"].show.rows == []
