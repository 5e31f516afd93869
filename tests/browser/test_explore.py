import io
import re
from contextlib import contextmanager

import numpy as np
import pytest
from playwright.sync_api import expect

import ts1core
from benchmarks.browser import press, serving, wait_for_state
from tests.browser.actions import chart, status, upload
from ts1core.experiments.synthetic import Synthetic
from ts1core.ui.explore import default_map


@contextmanager
def dragging(page, selector):
    """From the middle to near the top left corner, and not yet let go."""
    box = page.locator(selector).bounding_box()
    page.locator(selector).hover()
    page.mouse.down()
    page.mouse.move(box["x"] + 0.07 * box["width"], box["y"] + 0.07 * box["height"], steps=4)
    yield
    page.mouse.up()


def caption(page):
    return page.locator("[data-tile=estimate] figcaption > span")


def expect_cell(page, column, row):
    cell = next(p for p in default_map.load().parts if p.get("column") == column)["cells"][row]
    expect(caption(page)).to_have_text(f"Estimate: error {cell['error']:#.3g}, rank {cell['rank']}")
    expect(page.locator("[data-tile=estimate] img")).to_have_attribute("src", cell["picture"])
    expect(page.locator("[data-tile=function] .ts1-legend")).to_contain_text(f"{cell['rank']} kept")


def test_the_map_and_the_lesson_follow_the_hand_after_the_server_has_gone(new_tab):
    page, lesson = new_tab(), new_tab()
    new_tab.allow_lost_server = True
    with serving() as server:
        page.goto(f"{server.url}/explore?a_over_t=0.5&t=0.001")
        lesson.goto(f"{server.url}/thresholds")
        assert wait_for_state(page, "finished") == default_map.load().parts[-1]["summary"]
        expect_cell(page, 2, 19)
        page.locator(".ts1-map-field").press("ArrowRight")
        expect(page).to_have_url(re.compile(r"a_over_t=1&t=\d"))
        chart(page, "least"), chart(lesson, "paths")
    for tab in (page, lesson):
        expect(tab.get_by_text("The server does not answer")).to_be_visible()

    with dragging(page, ".ts1-map-field"):
        expect_cell(page, 0, 1)
    page.keyboard.press("ArrowDown")
    page.get_by_role("slider", name="a / t").fill("7")
    expect_cell(page, 7, 2)
    press(page, "★ Best")
    columns = [part["cells"] for part in default_map.load().parts if "cells" in part]
    least = min(cell["error"] for cells in columns for cell in cells)
    expect(caption(page)).to_contain_text(f"error {least:#.3g}")

    with dragging(lesson, "[aria-label=a]"):
        a = float(lesson.locator(".ts1-slider").first.inner_text().split()[-1])
        t = ts1core.threshold_value(1, a)
        expect(lesson.locator("[data-tile=function] figcaption")).to_contain_text(f"t = {t:.3g},")
        assert a < 0.03


def test_a_point_opens_in_completion_and_an_own_matrix_goes_with_it(page, url):
    def watch():
        press(page, "Watch a solver here →")
        remark = page.get_by_text("This run starts cold")
        return float(re.search(r"error of ([\d.]+)", remark.inner_text())[1])

    page.goto(f"{url}/explore?a_over_t=64&t=7")
    wait_for_state(page, "finished")
    t = page.locator(".ts1-slider").nth(1).inner_text()
    promised = watch()
    # At so large an a, the start makes no difference.
    ending = wait_for_state(page, "finished")
    assert t in ending and float(re.search(r"error (\S+)", ending)[1]) == pytest.approx(
        promised, rel=0.02
    )

    page.goto(f"{url}/explore?source=file")
    expect(page.get_by_text("Upload a matrix")).to_be_visible()
    np.save(
        file := io.BytesIO(), Synthetic(rows=900, columns=10, rank=1, sr=0.8, noise=0.2).draw(0)[1]
    )
    upload(page, "m.npy", file.getvalue())
    expect(page.get_by_text("409 of the 900 rows")).to_be_visible()
    expect(page.locator("[data-tile=map] figcaption")).to_contain_text("held-out")
    assert "On this problem TS1" in wait_for_state(page, "finished")
    assert 0.15 < watch() < 0.3
    expect(status(page)).to_contain_text("rank")
    expect(page).to_have_url(re.compile("source=map"))
