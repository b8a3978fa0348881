"""The values of a message, and the work of a command."""

import asyncio
import json

import pytest

from hub_client import connect
from hub_protocol import SpliceText, errors
from tests.hub.limits.conftest import batch_of, limit_of
from tests.support.cluster import servers_in
from tests.support.hub_process import TOKEN, sign
from tests.support.web import browser
from tests.support.wire import command, join

LISTS = [[1]] * 300_000


@pytest.mark.rules("L3")
async def test_a_frame_of_too_many_values_is_refused_and_its_socket_stays(hub, slug, codec):
    wire = await join(hub, slug, codec)
    refusal = await wire.do("add_node", {"id": "a", "data": {"x": LISTS}})
    assert (refusal["code"], limit_of(refusal)) == ("LIMIT_EXCEEDED", "max_values")
    assert limit_of(await wire.failure("operations.list", {"x": LISTS})) == "max_values"
    assert (await wire.do("add_node", {"id": "a", "label": str(LISTS)}))["version"] == 1


async def test_too_many_values_are_refused_at_every_other_gateway(hub, slug):
    text = json.dumps({"nodes": {"a": {"data": {"x": LISTS}}}})
    async with browser(hub, sign("nobody")) as nobody, browser(hub) as admin:
        replies = [
            await nobody.post("/api/operations/list", content=text),
            await nobody.post("/mcp", content=text),
            await admin.post(f"/api/workspaces/{slug}/import", content=text),
            await admin.post("/api/canvas/import", json={"workspace": slug, "document": text}),
        ]
    assert [(it.status_code, limit_of(it.json())) for it in replies] == [(413, "max_values")] * 4


@pytest.mark.rules("L4")
async def test_reparents_under_a_long_chain_are_refused_for_good_while_others_edit(hub, slug):
    wire, neighbour = await join(hub, slug), await join(hub, f"{slug}-next-door")
    chain = [{"id": f"{n}", "parent": f"{n - 1}" if n else None} for n in range(10_000)]
    await wire.do("batch", batch_of("add_node", [{"id": "n"}, *chain[:-1]]))
    moves = [{"id": "n", "parent": f"{9998 - n % 2}"} for n in range(10_000)]
    heavy = asyncio.create_task(wire.do("batch", batch_of("reparent_node", moves)))
    served = 0
    while not heavy.done():
        served = (await neighbour.do("add_node", {"id": f"{served}"}))["version"]
    refusal = await heavy
    assert (limit_of(refusal), refusal["retryable"]) == ("max_command_seconds", False)
    assert served > 20
    assert (await wire.call("canvas.get_node", {"id": "n"}))["node"]["parent"] is None
    assert (await wire.do("reparent_node", moves[0]))["version"] == 10_001


async def test_a_batch_that_makes_far_more_text_than_it_holds_is_refused(hub, slug):
    wire = await join(hub, slug)
    await wire.do("add_node", {"id": "n", "label": "word " * 1_000_000})
    relabels = [{"id": "n", "label": f"{n}", "label_base": ""} for n in range(100)]
    refusal = await wire.do("batch", batch_of("update_node", relabels))
    assert limit_of(refusal) in ("max_command_characters", "max_command_seconds")


async def test_on_a_cluster_a_batch_of_splices_costs_no_lease_and_is_not_sent_again(
    tmp_path, postgres, redis
):
    options = {"database": postgres.new_database(), "redis": redis.url, "lock_lease": 2}
    with servers_in(tmp_path, 1, max_command_seconds=2.5, **options) as (server,):
        bystander = await join(server, "w")
        await bystander.do("add_node", {"id": "n", "data": {"text": "é" * 900_000}})
        async with connect(server.url, "w", token=TOKEN) as client:
            # With a base that is not the text, the SDK leaves the work to the hub.
            splices = [SpliceText(id="n", start=0, text="y", base="") for _ in range(10_000)]
            with pytest.raises(errors.LimitExceeded, match="max_command_seconds"):
                await client.batch(splices)
        assert (await bystander.do("move_node", {"id": "n", "x": 1, "y": 1}))["version"] == 2
        assert "unresponsive" not in server.log


async def test_a_group_that_is_cut_short_answers_every_command_in_order(hub, slug):
    wire = await join(hub, slug)
    await wire.do("add_node", {"id": "n", "label": "word " * 200_000})
    frames = [
        command("update_node", {"id": "n" if n % 5 else "gone", "label": f"{n}", "label_base": ""})
        for n in range(40)
    ]
    await wire.send(*frames)
    answers = {each["id"]: each.get("version") for each in await wire.answers(40)}
    versions = [answers[each["id"]] for each in frames]
    assert [each for each in versions if each] == [*range(2, 34)]
    assert versions[::5] == [None] * 8
