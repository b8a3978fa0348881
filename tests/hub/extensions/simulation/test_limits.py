import asyncio

import pytest

from hub_client import connect, errors
from tests.support import models
from tests.support.hub_process import TOKEN, sign
from tests.support.models import fmu


async def test_a_workspace_that_fills_its_slots_and_its_queue_holds_up_no_other(start_hub):
    hub = start_hub(max_simulations=1)
    async with (
        connect(hub.url, "greedy", token=TOKEN, create=True) as greedy,
        connect(
            hub.url, "other", token=sign("ada", "read", "write", "execute"), create=True
        ) as other,
    ):
        stuck, model = [(await it.simulation.upload(fmu()))["model"] for it in (greedy, other)]
        runs = [
            asyncio.create_task(greedy.simulation.run(stuck, {"ambient": models.HANG}))
            for _ in range(1 + 64 + 1)
        ]
        with pytest.raises(errors.RateLimited, match="max_waiting_simulations_per_workspace"):
            await next(asyncio.as_completed(runs))
        assert (await other.simulation.run(model))["samples"] == 501
        assert sum(each.done() for each in runs) == 1
        for each in runs:
            each.cancel()
        await asyncio.gather(*runs, return_exceptions=True)
