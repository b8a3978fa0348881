"""Calls whose caller, spoke and onlooker are on different servers."""

import asyncio
import signal

import pytest

from hub_client import connect_calls
from tests.support.cluster import status_of, until_redis
from tests.support.hub_process import TOKEN, sign
from tests.support.lab import make_lab
from tests.support.waiting import until_answer
from tests.support.wire import join, request, response


@pytest.fixture
def name(slug):
    return slug.replace("-", "")


async def spoke_on(server, operation, type="query", **declared):
    wire = await join(server, None)
    await wire.call(
        "spokes.register", {"operations": [{"name": operation, "type": type, **declared}]}
    )
    return wire


async def until_note(wire, name, tag, wanted):
    async def is_so():
        return await wire.call(f"{name}.note", {"tag": tag}) == wanted

    await until_answer(is_so)


@pytest.mark.rules("N3")
async def test_a_spoke_on_another_server_answers_as_one_on_this_server_does(pair, name):
    here, there = [await join(server, None, token=sign("ada")) for server in pair]
    async with connect_calls(pair[0].url, token=TOKEN) as spoke:
        await spoke.serve(make_lab(name))
        for operation, input, fields in (
            ("echo", {"value": {"a\0": [1.5, None, True]}}, {}),
            ("whoami", {}, {"deadline": 4e12, "idempotencyKey": "k"}),
            ("flip", {"point": {"x": "no"}}, {}),
            ("guarded", {}, {}),
            ("fail", {"how": "declared"}, {}),
            ("fail", {"how": "undeclared"}, {}),
            ("count", {"to": 200, "then": "fail"}, {}),
            ("count", {"to": 6, "size": 700_000}, {}),
        ):
            far = await there.attempt(f"{name}.{operation}", input, id=name, **fields)
            assert far == await here.attempt(f"{name}.{operation}", input, id=name, **fields)
        admin = await join(pair[1], None)
        listed = (await admin.call("spokes.list"))["spokes"]
        assert sum(f"{name}.echo" in each["operations"] for each in listed) == 1

    async def is_gone():
        return (await there.failure(f"{name}.echo"))["code"] == "OPERATION_NOT_FOUND"

    await until_answer(is_gone)


async def test_a_stream_from_another_server_waits_for_its_reader(pair, name):
    caller = await join(pair[1], None)
    async with connect_calls(pair[0].url, token=TOKEN) as spoke:
        await spoke.serve(make_lab(name))
        await caller.send(asked := request(f"{name}.count", {"to": 10**6, "tag": "t"}, window=500))
        assert [(await caller.receive())["output"]["data"] for _ in range(500)] == [*range(500)]
        await caller.send({"type": "call.aborted", "requestId": asked["requestId"]})
        await until_note(caller, name, "t", "closed")
        assert await caller.call(f"{name}.note", {"tag": "t:made"}) < 700


async def test_a_tree_across_servers_is_one_graph_and_an_abort_anywhere_ends_it(pair, name):
    caller, onlooker = await join(pair[1], None), await join(pair[0], None)
    async with connect_calls(pair[0].url, token=TOKEN) as spoke:
        await spoke.serve(make_lab(name))
        nested = {"operation": "lab.hang", "input": {"tag": name, "depth": 1}}
        await caller.send(root := request(f"{name}.relay", {"calls": [nested]}))
        await until_note(onlooker, "lab", name, "running")
        chain = (await caller.call("calls.lineage", {"request_id": name}))["calls"]
        assert [each["operation_id"] for each in chain] == [f"{name}.relay", *["lab.hang"] * 2]
        stopped = await onlooker.call(
            "calls.abort", {"request_id": root["requestId"], "reason": "no"}
        )
        assert stopped["status"] == "aborted"
        assert (await caller.outcome(root))[1]["reason"] == "no"
        await until_note(onlooker, "lab", name, "cancelled")


async def test_an_abort_reaches_a_far_call_whose_parent_has_completed(pair, name):
    spoke, caller = await spoke_on(pair[0], f"{name}.start"), await join(pair[1], None)
    await caller.send(root := request("lab.hang", {"tag": f"{name}-root"}))
    await caller.send(middle := request(f"{name}.start", parentRequestId=root["requestId"]))
    served = await spoke.next("call.requested")
    await spoke.send(
        leaf := request("lab.hang", {"tag": name}, parentRequestId=served["requestId"])
    )
    await spoke.send(response(served, "started"))
    assert (await caller.outcome(middle))[0] == ["started"]
    await caller.send({"type": "call.aborted", "requestId": root["requestId"]})
    assert (await spoke.outcome(leaf))[1]["type"] == "call.aborted"


async def test_a_secret_in_a_call_stays_out_of_its_childrens_records_on_another_server(pair, name):
    spoke, caller = await spoke_on(pair[0], f"{name}.use"), await join(pair[1], None)
    await caller.send(request(f"{name}.use", {"password": "open sesame"}))
    parent = (await spoke.next("call.requested"))["requestId"]
    await spoke.call("lab.echo", {"value": "say open sesame"}, id=name, parentRequestId=parent)
    recorded = await caller.call("calls.get", {"request_id": name})
    assert (recorded["status"], recorded["output"]) == ("completed", "say [redacted]")


async def test_spokes_on_two_servers_share_the_calls_and_must_agree(pair, name):
    operation = f"{name}.work"
    spokes = [await spoke_on(server, operation) for server in pair]
    caller = await join(pair[0], None)
    await caller.send(*(request(operation) for _ in range(6)))
    for spoke in spokes:
        for _ in range(3):
            await spoke.next("call.requested")
    for round in range(5):
        rivals = [await join(server, None) for server in pair]
        endings = await asyncio.gather(
            *(
                wire.attempt(
                    "spokes.register", {"operations": [{"name": f"{name}.r{round}", "type": t}]}
                )
                for wire, t in zip(rivals, ("query", "mutation"), strict=True)
            )
        )
        assert sorted(each.get("code", "") for _, each in endings) == ["", "OPERATION_CONFLICT"]


async def test_a_watch_shows_the_calls_of_another_server(pair, name):
    watcher, caller = [await join(server, None) for server in pair]
    await watcher.send(request("calls.watch"))
    await watcher.next("call.responded")
    await caller.call("lab.echo", id=name)
    seen = set()
    while (name, "completed") not in seen:
        outlines = (await watcher.next("call.responded"))["output"]["data"]["calls"]
        seen = {(each["request_id"], each["status"]) for each in outlines}


@pytest.mark.rules("N5")
@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGSTOP])
async def test_calls_end_when_the_server_at_their_other_end_is_lost(start_servers, how):
    doomed, survivor = start_servers(2)
    far, near = await spoke_on(doomed, "far.work"), await spoke_on(survivor, "near.work")
    here, there = await join(survivor, None), await join(doomed, None)
    await here.send(outbound := request("far.work"))
    await there.send(request("near.work", id="inbound"))
    for spoke in (far, near):
        await spoke.next("call.requested")
    onlooker = await join(survivor, None)
    await status_of(onlooker, "inbound", "running")
    doomed.process.send_signal(how)
    assert (await here.outcome(outbound))[1]["code"] == "SPOKE_DISCONNECTED"
    assert (await near.next("call.aborted"))["requestId"] == "inbound"
    await status_of(onlooker, "inbound", "failed")

    async def is_offered():
        listed = (await onlooker.call("operations.list"))["operations"]
        return "far.work" in [each["name"] for each in listed]

    async def is_withdrawn():
        return not await is_offered()

    await until_answer(is_withdrawn)
    if how == signal.SIGSTOP:
        doomed.process.send_signal(signal.SIGCONT)
        await until_answer(is_offered)


async def test_a_call_passes_over_a_server_that_was_just_killed(start_servers):
    doomed, serving, calling = start_servers(3, lock_lease=60)
    await spoke_on(doomed, "a.work")
    spoke, caller = await spoke_on(serving, "a.work"), await join(calling, None)
    doomed.kill()
    for number in range(4):
        await caller.send(asked := request("a.work"))
        await spoke.send(response(await spoke.next("call.requested"), number))
        assert (await caller.outcome(asked))[0] == [number]


async def test_without_redis_an_abort_still_crosses_and_a_far_spoke_is_refused(
    own_redis, start_servers, lab_variables
):
    servers = start_servers(2, redis=own_redis.url, variables=lab_variables)
    spoke, caller = await spoke_on(servers[0], "a.work"), await join(servers[1], None)
    own_redis.stop()
    await until_redis(servers, is_up=False)
    refused = await caller.failure("a.work")
    assert (refused["code"], "no Redis" in refused["message"]) == ("SPOKE_DISCONNECTED", True)
    await caller.send(hanging := request("lab.hang", {"tag": "t"}))
    await status_of(spoke, hanging["requestId"], "running")
    await spoke.call("calls.abort", {"request_id": hanging["requestId"]})
    assert (await caller.outcome(hanging))[1]["type"] == "call.aborted"

    own_redis.start()
    await until_redis(servers, is_up=True)
    await caller.send(asked := request("a.work"))
    await spoke.send(response(await spoke.next("call.requested"), "back"))
    assert (await caller.outcome(asked))[0] == ["back"]
