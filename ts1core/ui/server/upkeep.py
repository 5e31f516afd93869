"""Give back the memory of closed tabs and of fetched downloads, though nobody visits."""

import asyncio
import gc
import time

from starlette.concurrency import run_in_threadpool

from ts1core.limits import MEGABYTE
from ts1core.ui.server import internals
from ts1core.ui.server.memory import give_back
from ts1core.ui.server.turns import TURNS

_ROUND_SECONDS = 2.0
# A full collection stops everybody for a moment, so it is rare unless a job waits for room.
_REST_SECONDS, _GROWTH = 10.0, 200 * MEGABYTE
_YOUNG_COLLECTIONS_PER_FULL = 1000


async def keep_up() -> None:
    # What is imported by now stays, so no collection need look at it again.
    gc.freeze()
    gc.set_threshold(*gc.get_threshold()[:2], _YOUNG_COLLECTIONS_PER_FULL)
    memory, tabs = TURNS.memory, set[str]()
    settled, collected_at, is_due = memory.used(), 0.0, False
    while True:
        await asyncio.sleep(_ROUND_SECONDS)
        before, tabs = tabs, internals.end_expired_tabs()
        dropped = internals.drop_old_downloads()
        await run_in_threadpool(memory.count_workers)
        is_due |= bool(before - tabs) or dropped or memory.used() > settled + _GROWTH
        if TURNS.is_short_of_room or (is_due and time.monotonic() > collected_at + _REST_SECONDS):
            await run_in_threadpool(give_back)
            settled, collected_at, is_due = memory.used(), time.monotonic(), False
