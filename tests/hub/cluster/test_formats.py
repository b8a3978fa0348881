"""Every database that a released hub wrote must open, whole. Never edit a file in `formats/`."""

import asyncio
import json
from pathlib import Path

import pytest
from msgpack import packb, unpackb
from redis.asyncio import Redis

from tests.support.cluster import peers_of
from tests.support.hub_process import ROOT, run_hub, sign
from tests.support.wire import join, refusal

DUMPS = sorted(Path(__file__).parent.glob("formats/*.sql"))
# The data folder that each was migrated from.
ORIGINS = {"c0001": "format-2", "c0002": "format-4", "c0003": "format-4-rewritten"}


@pytest.mark.parametrize("dump", DUMPS, ids=lambda path: path.stem)
async def test_a_database_of_each_format_opens_with_its_state_ids_and_side_tables(
    start_servers, postgres, dump
):
    database = start_servers.database
    postgres.run("psql", "--no-psqlrc", "-q", "-v", "ON_ERROR_STOP=1", "-f", str(dump), database)
    origin = ROOT / "tests/hub/storage" / ORIGINS[dump.stem]
    log = json.loads((origin / "expected.json").read_text())
    (server,) = start_servers(1, call_retention=10**9)
    wire = await join(server, "plant", create=False)
    assert wire.snapshot == log["state"] | {"event_ts": server.logged_events("plant")[-1]["ts"]}
    for each in log["commands"]:
        await wire.send(each["frame"])
        assert (await wire.next("ack"))["version"] == each["version"]
    for operation, input, answer in log.get("calls", ()):
        assert await wire.call(operation, input) == answer
    if (origin / "side.sql").exists():
        side = json.loads((origin / "expected-side.json").read_text())
        assert await wire.call("tokens.list") == side["tokens"]
        assert await wire.call("calls.export", {"request_id": "root"}) == side["graph"]
        revoked = sign("ada", jti=side["tokens"]["tokens"][0]["token_id"])
        assert (await refusal(server, None, token=revoked))["code"] == "TOKEN_REVOKED"
    assert (await wire.do("add_node", {"id": "more"}))["type"] == "NodeAdded"
    assert run_hub("verify", "--database", database).returncode == 0


async def test_a_server_and_a_released_one_understand_each_other_on_redis(
    own_redis, start_servers, slug
):
    (server,) = start_servers(1, redis=own_redis.url)
    async with Redis.from_url(own_redis.url) as redis, redis.pubsub() as heard:

        async def next_message(type):
            while True:
                message = await asyncio.wait_for(anext(heard.listen()), 60)
                if message["data"] != 1 and (body := unpackb(message["data"]))["type"] == type:
                    return message["channel"], body

        await heard.psubscribe(f"*workspace:{slug}")
        wire = await join(server, slug)
        channel, greeting = await next_message("Seen")
        assert {*greeting} == {"type", "node", "born", "present", "is_everyone", "wants_everyone"}
        born, present = greeting["born"], {"s": [{"id": "ada", "name": "Ada"}, {"cursor": [1, 2]}]}
        seen = {"type": "Seen", "node": "old", "born": born, "present": present}
        await redis.publish(channel, packb(seen))
        await peers_of(wire, lambda peers: peers.get("s") == {"cursor": [1, 2]})
        await wire.do("add_node", {"id": "n"})
        _, appended = await next_message("Appended")
        assert {*appended} == {"type", "node", "parcel"}
        assert appended["parcel"][:3] == [born, 0, None]
        assert json.loads(appended["parcel"][3])["payload"]["id"] == "n"
        await wire.call("workspaces.update", {"workspace": slug, "title": "New"})
        assert (await next_message("Changed"))[1] == {"type": "Changed", "node": greeting["node"]}
