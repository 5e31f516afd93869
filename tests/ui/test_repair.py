import pytest
from streamlit.testing.v1 import AppTest

from ts1core.resources import APP_ROOT
from ts1core.ui.views import repair_show


@pytest.mark.parametrize(
    ("link", "texture"), [({}, True), ({"grain": "false"}, "auto"), ({"smooth": "true"}, False)]
)
@pytest.mark.slow
def test_the_switches_choose_the_texture(link, texture, monkeypatch):
    asked, inpainting = [], repair_show.Inpainting

    def noting(*arguments, **settings):
        asked.append(settings["texture"])
        return inpainting(*arguments, **settings)

    monkeypatch.setattr(repair_show, "Inpainting", noting)
    app = AppTest.from_file(APP_ROOT / "app.py", default_timeout=60).run()
    app.switch_page("pages/inpainting.py").query_params.update(use="repair", **link)
    assert not app.run().exception and asked == [texture]
