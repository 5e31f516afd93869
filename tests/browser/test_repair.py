import io

import numpy as np
from PIL import Image
from playwright.sync_api import expect

from benchmarks.browser import press, serving, wait_for_state
from tests.browser.actions import (
    downloaded,
    go_to,
    phone_jpeg,
    pixels,
    run_to_the_end,
    status,
    upload,
)
from tests.imaging.files.pictures import saved
from ts1core.imaging.samples import sample_photo

MAGENTA, GREEN = (255, 0, 255), (0, 255, 0)
FIRST, SECOND = np.s_[190:210, 140:160], np.s_[190:210, 440:460]

_COUNT_ON_CANVAS = """(canvas, colour) => {
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  let count = 0;
  for (let at = 0; at < data.length; at += 4) {
    count += colour.every((level, channel) => Math.abs(data[at + channel] - level) < 12);
  }
  return count;
}"""


def open_repair(page, url, name="phone *é*.jpg", data=None):
    page.goto(f"{url}/repair")
    wait_for_state(page, "paused")
    upload(page, name, data or phone_jpeg())
    expect(status(page)).to_contain_text("Paint over the damage")
    page.wait_for_timeout(500)


def stroke(page, start, end):
    box = page.locator(".ts1-brush").bounding_box()
    centre = np.array([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2])
    page.mouse.move(*(centre + start))
    page.mouse.down()
    page.mouse.move(*(centre + end), steps=5)
    page.mouse.up()
    return min(box["width"] / 600, box["height"] / 400)


def test_painting_a_rotated_photo_while_zoomed_under_a_base_path(page):
    with serving(base_path="class/ts1") as server:
        open_repair(page, server.url)
        stroke(page, (-200, 100), (-100, 100))
        expect(status(page)).to_contain_text("will be filled")
        press(page, "Undo")
        expect(status(page)).to_contain_text("Paint over the damage")
        press(page, "Zoom in")
        press(page, "Zoom in")
        scale = 4 * stroke(page, (40, -60), (160, -60))
        expect(status(page)).to_contain_text("will be filled")
        assert "PSNR" not in run_to_the_end(page)
        press(page, "Compare")
        expect(page.get_by_label("Before and after")).to_be_visible()
        result, mask = pixels(downloaded(page, "Result")), pixels(downloaded(page, "Mask")) > 0
        page.close()
    changed = (result != pixels(phone_jpeg())).any(axis=2)
    y, x = np.mgrid[:400, :600] + 0.5
    away = np.hypot(x - np.clip(x, 300 + 40 / scale, 300 + 160 / scale), y - (200 - 60 / scale))
    assert changed[away < 8 / scale - 1].mean() > 0.9
    assert not changed[away > 8 / scale + 1].any() and not changed[~mask].any()


def test_touch_paints_and_the_eraser_and_clear_take_back(new_tab, url):
    page = new_tab(has_touch=True)
    open_repair(page, url)
    page.locator(".ts1-brush").tap()
    expect(status(page)).to_contain_text("will be filled")
    press(page, "Eraser")
    page.get_by_label("Brush size").fill("60")
    page.locator(".ts1-brush").tap()
    expect(status(page)).to_contain_text("Paint over the damage")
    press(page, "Undo")
    expect(status(page)).to_contain_text("will be filled")
    press(page, "Clear")
    expect(status(page)).to_contain_text("Paint over the damage")


def test_uploads_survive_a_visit_stay_private_and_a_mask_inverts(new_tab, url):
    page, other = new_tab(), new_tab()
    open_repair(page, url)
    mask, file = np.ones((400, 600), bool), io.BytesIO()
    mask[:10, :10] = False
    Image.fromarray(mask).save(file, "PNG")
    upload(page, "mask.png", file.getvalue(), index=1)
    expect(page.get_by_text("wrong way round")).to_be_visible()
    page.get_by_text("Invert the mask").click()
    expect(status(page)).to_contain_text("100 pixels")
    go_to(page, "Your table")
    expect(page.locator("[data-tile=gaps]")).to_be_attached()
    go_to(page, "Repair a photo")
    expect(status(page)).to_contain_text("100 pixels")
    expect(page.get_by_text("phone *é*.jpg")).to_be_visible()
    other.goto(page.url)
    assert "100 pixels" not in wait_for_state(other, "paused")


def with_two_objects():
    photo = sample_photo("coffee").pixels.copy()
    photo[FIRST], photo[SECOND] = MAGENTA, GREEN
    return photo


def wait_until_on_screen(page, colour, present=True):
    page.wait_for_function(
        f"([colour, present]) => ({_COUNT_ON_CANVAS})"
        "(document.querySelector('.ts1-brush'), colour) > 50 === present",
        arg=[colour, present],
        polling=200,
    )


def click_photo(page, x, y, shape=(400, 600)):
    box = page.locator(".ts1-brush").bounding_box()
    scale = min(box["width"] / shape[1], box["height"] / shape[0])
    page.mouse.click(
        box["x"] + box["width"] / 2 + (x - shape[1] / 2) * scale,
        box["y"] + box["height"] / 2 + (y - shape[0] / 2) * scale,
    )
    expect(status(page)).to_contain_text("will be filled")


def is_gone(region, colour):
    return (np.abs(region - np.array(colour)).max(axis=2) > 60).all()


def test_remove_keep_remove_undo_and_download(page, url):
    photo = with_two_objects()
    open_repair(page, url, "two.png", saved(photo))
    page.get_by_label("Brush size").fill("50")
    click_photo(page, 150, 200)
    one_dab = status(page).inner_text()
    run_to_the_end(page)
    press(page, "Keep")
    expect(status(page)).to_contain_text("Kept")
    click_photo(page, 450, 200)
    # Only the new stroke is solved.
    counts = [
        int(text.split()[0].replace(",", "")) for text in (one_dab, status(page).inner_text())
    ]
    assert abs(counts[1] - counts[0]) < counts[0] / 10
    run_to_the_end(page)
    both = pixels(downloaded(page, "Result"))
    assert is_gone(both[FIRST], MAGENTA) and is_gone(both[SECOND], GREEN)
    press(page, "Undo")
    expect(status(page)).to_contain_text("will be filled")
    result = pixels(downloaded(page, "Result"))
    assert is_gone(result[FIRST], MAGENTA)
    np.testing.assert_array_equal(result[:, :300], both[:, :300])
    np.testing.assert_array_equal(result[:, 300:], photo[:, 300:])
    press(page, "Undo")
    wait_until_on_screen(page, GREEN)
    wait_until_on_screen(page, MAGENTA, present=False)


def test_select_by_colour_grow_try_again_and_download_as_jpeg(page, url):
    data = saved(with_two_objects(), "JPEG", quality=80)
    open_repair(page, url, "two.jpeg", data)
    press(page, "Colour")
    click_photo(page, 450, 200)
    picked, selected = status(page).inner_text(), pixels(downloaded(page, "Mask")) > 0
    assert selected[SECOND].all() and selected.sum() < 30 * 30
    page.get_by_role("slider", name="Grow the mask").press("PageUp")
    expect(status(page)).not_to_have_text(picked)
    assert (pixels(downloaded(page, "Mask")) > 0).sum() > selected.sum()
    run_to_the_end(page)
    first, jpeg = pixels(downloaded(page, "Result")), downloaded(page, "As JPEG")
    assert jpeg.startswith(b"\xff\xd8") and 0.9 < len(jpeg) / len(data) < 1.1
    assert is_gone(pixels(jpeg)[SECOND], GREEN)
    status(page).evaluate(
        "node => new MutationObserver(() => { window.ran ||= node.dataset.state === 'running'; })"
        ".observe(node, { attributes: true })"
    )
    press(page, "Try again")
    page.wait_for_function("window.ran")
    wait_for_state(page, "finished")
    assert (pixels(downloaded(page, "Result")) != first).any()
    press(page, "Undo")
    expect(status(page)).to_contain_text("earlier result")
    np.testing.assert_array_equal(pixels(downloaded(page, "Result")), first)


def test_before_and_after_follow_the_zoom_at_full_resolution(page, url):
    # Lines one pixel wide are grey in any smaller copy.
    photo = np.full((1400, 4200, 3), 128, np.uint8)
    photo[600:800, 2000:2100:2], photo[600:800, 2001:2100:2] = MAGENTA, GREEN
    photo[600:800, 2100:2200:2], photo[600:800, 2101:2200:2] = (255, 0, 0), (0, 255, 255)
    open_repair(page, url, "wide.png", saved(photo))
    page.get_by_label("Brush size").fill("2")
    click_photo(page, 500, 700, photo.shape)
    run_to_the_end(page)
    press(page, "Compare")
    wait_until_on_screen(page, MAGENTA, present=False)
    for _ in range(5):
        press(page, "Zoom in")
    wait_until_on_screen(page, MAGENTA)
    wait_until_on_screen(page, (0, 255, 255))
