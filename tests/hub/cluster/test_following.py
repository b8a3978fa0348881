"""Yjs editors, consumers and webhooks across the servers of a cluster."""

from contextlib import aclosing

from hub_client import connect, connect_calls
from tests.support.hub_process import TOKEN
from tests.support.receiver import Receiver
from tests.support.team import ask
from tests.support.waiting import until
from tests.support.y_provider import provider


async def test_editors_on_two_servers_share_a_document_and_their_cursors(
    start_hub, postgres, redis
):
    backend = {"database": postgres.new_database(), "redis": redis.url}
    one, two = (start_hub(**backend) for _ in range(2))
    async with connect(one.url, "w", token=TOKEN, create=True) as canvas:
        await canvas.add_node("n")
        async with provider(one, "w") as ada:
            await ada.announce(1, 1, {"name": "Ada"})
            async with provider(two, "w") as ben:
                for _ in range(150):
                    await ada.write("a")
                    await ben.write("b")
                await until(lambda: len(ada.text) == 300 and ada.text == ben.text)
                assert await until(lambda: ben.states) == {1: {"name": "Ada"}}
                await ben.write(at=1, delete=299)
                await until(lambda: len(ada.text) == 1)
                await canvas.history.redact("n")
                await ben.write("!")
                await ada.shows(ben.text)
        assert await canvas.yjs.text("n", "body") == ben.text


async def test_one_server_sends_and_another_takes_over(start_hub, postgres, redis, tmp_path):
    receiver = Receiver(tmp_path).start()
    settings = {"database": postgres.new_database(), "redis": redis.url}
    settings["webhook_hosts"] = f"127.0.0.1:{receiver.port}"
    try:
        one = start_hub(**settings)
        made = await ask(one, TOKEN, "webhooks.create", url=receiver.url, types=["NodeAdded"])
        receiver.set("secret", made["secret"])
        two = start_hub(**settings)
        async with (
            connect_calls(one.url, token=TOKEN) as bot,
            aclosing(bot.consume("c", types=["NodeAdded"])) as events,
            connect(two.url, "w", token=TOKEN, create=True) as canvas,
        ):
            for count in range(1, 4):
                await canvas.add_node()
                assert (await anext(events)).version == count
                await until(lambda count=count: len(receiver.events("w")) == count)
            assert len(receiver.batches) == 3
            one.kill()
            await canvas.add_node()
            await ask(two, TOKEN, "workspaces.delete", workspace="w")
        await until(lambda: len(receiver.events("w")) == 4)
    finally:
        receiver.kill()
