import re
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect

import ts1core
from benchmarks.browser import press, turn_dial, wait_for_state
from tests.browser.actions import chart, downloaded, run_to_the_end, status, traces
from ts1core.experiments.metrics import psnr
from ts1core.experiments.stored import stored_run
from ts1core.imaging.experiment import Experiment
from ts1core.imaging.regimes import damaged_piece
from ts1core.imaging.samples import sample_photo
from ts1core.resources import APP_ROOT

LINKS = re.findall(
    r"\(http://127.0.0.1:8501(/[^)]*)\)", (APP_ROOT / "docs" / "lesson-plan.md").read_text("utf-8")
)


def test_the_plotted_values_follow_a_slider(page, url):
    page.goto(f"{url}/thresholds?a=0.5&lam=2")
    chart(page, "function").scroll_into_view_if_needed()
    turn_dial(page, "a", 10, "function")
    curve = traces(page, "function")["TL1"]
    x, y = np.array(curve["x"][5:]), curve["y"][5:]
    np.testing.assert_allclose(y, ts1core.threshold(x, 2, 10), atol=1e-4)
    assert curve["x"][1] == pytest.approx(ts1core.threshold_value(2, 10))
    expect(page.locator("[data-tile=function] figcaption")).to_contain_text("no jump")


def test_presets_and_a_click_on_the_plane_set_the_address(page, url):
    page.goto(f"{url}/thresholds")
    press(page, "◆ critical")
    expect(page).to_have_url(re.compile(r"a=3&lam=1\.125"))
    expect(page.locator("[data-tile=function] figcaption")).to_contain_text("◆ critical")
    chart(page, "plane").locator(".nsewdrag").click(position={"x": 6, "y": 6})
    expect(page).to_have_url(re.compile(r"a=0\.01\d*&lam=2\d"))


def test_a_sweep_fills_in_stops_with_its_trials_and_opens_a_cell(page, url):
    page.goto(f"{url}/parameter-a?view=map&a=2&trials=50")
    expect(status(page)).to_contain_text("minutes")
    press(page, "Run")
    expect(page.locator("[data-tile=map] .textpoint").filter(has_text="1/1").first).to_be_visible()
    press(page, "Stop")
    done = int(wait_for_state(page, "paused").split()[0])
    assert len(downloaded(page, "Trials").splitlines()) == done + 1
    cell = page.locator("[data-tile=map] .point").nth(3 * 9 + 1).bounding_box()
    page.mouse.move(cell["x"] + 14, cell["y"] + 14)
    page.wait_for_timeout(200)
    page.mouse.click(cell["x"] + 16, cell["y"] + 16, delay=50)
    expect(page).to_have_url(re.compile("/completion.*rank=5.*mean=0.*method=ts1-s1"))


def test_fresh_trials_add_to_the_stored_run(page, url):
    page.goto(f"{url}/parameter-a?view=map&trials=50")
    stored = len(stored_run("map"))
    findings = page.locator("[data-tile=findings]")
    expect(findings).to_contain_text(f"What {stored:,} stored trials say")
    press(page, "Run")
    expect(findings).to_contain_text("fresh")
    press(page, "Stop")
    done = int(wait_for_state(page, "paused").split()[0])
    assert len(downloaded(page, "Trials").splitlines()) == 1 + stored + done
    press(page, "Reset")
    expect(findings).not_to_contain_text("fresh")


def test_a_photos_patches_end_at_the_librarys_psnr(page, url):
    page.goto(f"{url}/parameter-a?view=photo&ratios=2,1000&damage=scratches&pace=full")
    plan = Experiment(damage="scratches")
    truth, _, missing, _ = damaged_piece(sample_photo("astronaut").pixels, plan, (0.25, 0.45))
    expected = psnr(ts1core.inpaint(truth, missing, texture=False), truth)
    run_to_the_end(page)
    assert traces(page, "scores")["a = 2t"]["y"][-1] == pytest.approx(expected, abs=0.01)


def test_the_lesson_plans_links_open_their_settings(page, url):
    assert len(LINKS) >= 8
    for link in LINKS:
        page.goto(url + link)
        expect(page.locator(".ts1-chart .main-svg").first).to_be_attached()
        page.wait_for_timeout(300)
        # A page rewrites its address from its controls, so an ignored setting would vanish.
        assert dict(parse_qsl(urlsplit(page.url).query)) == dict(parse_qsl(urlsplit(link).query))
        expect(page.get_by_test_id("stAlertContentError")).to_have_count(0)


def test_nonsense_in_a_link_falls_back_to_the_defaults(page, url):
    page.goto(f"{url}/completion?rank=-4&sr=nan&rows=999999&method=<b>&seed=3&what=ever")
    wait_for_state(page, "paused")
    expect(page).to_have_url(f"{url}/completion?seed=3")
