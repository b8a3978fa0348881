"""Waiting on a condition."""

import asyncio

PATIENCE = 60


async def until_answer(question):
    """As `until`, for a condition that has to be awaited."""
    async with asyncio.timeout(PATIENCE):
        while not (outcome := await question()):
            await asyncio.sleep(0.01)
    return outcome


async def until(condition):
    async with asyncio.timeout(PATIENCE):
        while not (outcome := condition()):
            await asyncio.sleep(0.005)
    return outcome
