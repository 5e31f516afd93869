import json

import numpy as np
import pytest
from streamlit.testing.v1 import AppTest

from ts1core.imaging.patches.inspection import inspect_group


def script(picture, missing):
    from ts1core.ui.views.patch_group import show_patch_group

    show_patch_group(picture, missing, (20, 22), filled=False)


@pytest.mark.parametrize("channels", [(), (3,)])
def test_the_view_draws_the_librarys_group(channels):
    picture = np.random.default_rng(0).integers(0, 2**16, (40, 50, *channels), np.uint16)
    missing = np.eye(40, 50, dtype=bool)
    app = AppTest.from_function(script, args=(picture, missing), default_timeout=90).run()
    group = inspect_group(picture, missing, (20, 22), filled=False)
    places, _, _, spectrum = (json.loads(each.proto.spec) for each in app.get("plotly_chart"))
    boxes = [[box["y0"] + 0.5, box["x0"] + 0.5] for box in places["layout"]["shapes"]]
    assert boxes[::-1] == group.corners.tolist()
    np.testing.assert_allclose(spectrum["data"][1]["y"], group.shrunk_values, rtol=1e-5)
    assert f"keeps **{group.rank} of" in app.markdown[0].value
