"""Repair in Chromium at 12 megapixels: what a person waits for, beside the library's time."""

import argparse
import io
from functools import partial
from statistics import median

import numpy as np
from PIL import Image
from playwright.sync_api import Page, expect

import ts1core
from benchmarks.browser import chromium, press, serving, wait_for_state
from benchmarks.load import large_photo
from benchmarks.measure import run_parts, timed
from ts1core.imaging.strokes import Stroke, paint

_SHAPE, _BRUSH, _DABS = (3000, 4000), 16, 7
# From the first of these events until the frame after the editor has come to rest.
_START_CLOCK = """(event) => {
  const status = document.querySelector('.ts1-status');
  window.waited = new Promise((done) => {
    let began;
    const start = () => { began = performance.now(); };
    document.addEventListener(event, start, { once: true, capture: true });
    const watcher = new MutationObserver(() => {
      if (!began || status.dataset.state === 'running') return;
      watcher.disconnect();
      requestAnimationFrame(() => setTimeout(() => done((performance.now() - began) / 1000)));
    });
    watcher.observe(status, { attributes: true });
  });
}"""


def _seconds(page: Page) -> float:
    return float(page.evaluate("window.waited"))


def editing(arguments: argparse.Namespace) -> None:
    """From lifting the brush after a dab to its result; Find; and a change of its sensitivity"""
    file = large_photo(arguments.seed, *_SHAPE[::-1])
    pixels, rng = np.asarray(Image.open(io.BytesIO(file))), np.random.default_rng(arguments.seed)
    with serving() as server, chromium() as browser:
        page, traffic = browser.new_page(viewport={"width": 1366, "height": 768}), []
        page.on(
            "websocket",
            lambda socket: socket.on("framereceived", lambda data: traffic.append(len(data))),
        )
        page.goto(f"{server.url}/repair")
        wait_for_state(page, "paused")
        upload = page.locator("input[type=file]").first
        upload.set_input_files({"name": "a.jpg", "mimeType": "image/jpeg", "buffer": file})
        canvas = page.locator(".ts1-brush")
        expect(canvas).to_have_attribute("data-shape", "3000,4000", timeout=60_000)
        box = canvas.bounding_box()
        assert box is not None
        scale = box["height"] / _SHAPE[0]
        for tool in ("Brush", "Snap"):
            press(page, tool)
            runs = []
            # The first dab loads the kernels, and is not counted.
            for x, y in rng.uniform(500, 2500, (1 + _DABS, 2)):
                traffic.clear()
                page.evaluate(_START_CLOCK, "pointerup")
                left = box["x"] + (box["width"] - scale * _SHAPE[1]) / 2
                page.mouse.click(left + scale * x, box["y"] + scale * y)
                waited = _seconds(page)
                dab = paint(np.zeros(_SHAPE, bool), [Stroke(((x, y),), _BRUSH / 2 / scale)])
                library = timed(partial(ts1core.inpaint, pixels, dab))[1]
                runs.append((waited, library, waited / library, sum(traffic) / 1000))
            waited, library, ratio, size = map(median, zip(*runs[1:], strict=True))
            print(
                f"{tool}: {waited:.2f} s, library {library:.2f} s, ratio {ratio:.2f}, {size:.0f} kB"
            )
        page.evaluate(_START_CLOCK, "click")
        press(page, "Find")
        print(f"Find: {_seconds(page):.2f} s")
        page.evaluate(_START_CLOCK, "input")
        page.get_by_label("Sensitivity").last.fill("0.8")
        print(f"Sensitivity: {_seconds(page):.2f} s")


if __name__ == "__main__":
    run_parts(argparse.ArgumentParser(description=__doc__), editing)
