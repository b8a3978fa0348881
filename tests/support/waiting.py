"""Waiting on a condition."""

import asyncio

PATIENCE = 60


async def until(condition):
    async with asyncio.timeout(PATIENCE):
        while not (outcome := condition()):
            await asyncio.sleep(0.005)
    return outcome
