"""What the first visitor waits for, on a server whose cache of compiled kernels is empty."""

import argparse
import asyncio
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.browser import Server, chromium, serving
from benchmarks.measure import run_parts
from benchmarks.tab import opened

# A person looks at the page for at least this long before the first stroke.
_LOOKING_SECONDS = 2


@contextmanager
def new_server(checkout: Path | None = None) -> Iterator[Server]:
    with TemporaryDirectory() as os.environ["NUMBA_CACHE_DIR"], serving(cwd=checkout) as server:
        yield server


def front_page(arguments: argparse.Namespace) -> None:
    """median seconds from the command to the front page's picture, and to its plots"""
    runs: dict[Path | None, list[list[float]]] = {None: [], arguments.release: []}
    with chromium() as browser:
        for checkout in [*runs] * 7:
            began, page, seconds = time.perf_counter(), browser.new_page(), []
            with new_server(checkout) as server:
                page.goto(server.url)
                for part in (".ts1-picture[src]", ".main-svg"):
                    page.wait_for_function("(part) => document.querySelector(part)", arg=part)
                    seconds.append(time.perf_counter() - began)
                page.close()
            runs[checkout].append(seconds)
    for checkout, own in runs.items():
        print(f"{checkout or 'this one'}:", *(f"{median(s):.2f}" for s in zip(*own, strict=True)))


def after_a_minute(_: argparse.Namespace) -> None:
    """seconds for a stroke's repair and for the sample table, in three tabs one after another"""

    async def repair(url: str) -> float:
        async with opened(url, "repair") as tab:
            await asyncio.sleep(_LOOKING_SECONDS)
            began = time.perf_counter()
            await tab.paint([[100, 100], [200, 140]], 20)
            return time.perf_counter() - began

    async def table(url: str) -> float:
        began = time.perf_counter()
        async with opened(url, "table") as tab:
            await tab.play()
            return time.perf_counter() - began

    with new_server() as server:
        time.sleep(60)
        for visit in (repair, table):
            print(
                f"{visit.__name__}:", *(f"{asyncio.run(visit(server.url)):.2f}" for _ in range(3))
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", type=Path, help="a checkout of another version, as a peer")
    run_parts(parser, front_page, after_a_minute)
