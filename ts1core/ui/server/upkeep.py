"""Give back the memory of closed tabs and of fetched downloads, though nobody visits."""

import asyncio

from starlette.concurrency import run_in_threadpool

from ts1core.ui.server import internals
from ts1core.ui.server.memory import give_back
from ts1core.ui.server.turns import TURNS

_ROUND_SECONDS = 3.0
# Collecting stops everybody for a moment, so it waits until the server has grown by this share.
_GROWTH = 1.2


async def keep_up() -> None:
    memory, tabs = TURNS.memory, set[str]()
    settled = memory.used()
    while True:
        await asyncio.sleep(_ROUND_SECONDS)
        before, tabs = tabs, internals.end_expired_tabs()
        dropped = internals.drop_old_downloads()
        await run_in_threadpool(memory.count_workers)
        has_grown = memory.used() > _GROWTH * settled
        if before - tabs or dropped or has_grown or TURNS.is_short_of_room:
            await run_in_threadpool(give_back)
            settled = memory.used()
