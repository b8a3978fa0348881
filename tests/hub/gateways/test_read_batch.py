import asyncio
from types import SimpleNamespace

from hub.gateways.websocket.read_batch import ReadBatch
from hub.limits.pacing import LoopShares, Pacer


async def test_an_identity_that_has_had_its_time_waits_in_order_and_holds_up_no_other():
    batch, shares, handled = ReadBatch(), LoopShares(), []
    greedy, modest = Pacer(shares), Pacer(shares)

    def add(name, pacer):
        def handle():
            handled.append(name)
            pacer.charge(0.002 if pacer is greedy else 0)

        batch.add(SimpleNamespace(handle_gathered=handle), pacer)

    for number in range(10):
        add(number, greedy)
    add("other", modest)
    await asyncio.sleep(0)
    assert handled == [0, 1, "other"]
    add(10, greedy)
    for _ in range(100):
        before = len(handled)
        await asyncio.sleep(0)
        assert len(handled) - before <= 2
    assert handled[3:] == [*range(2, 11)]
    await batch.close()
