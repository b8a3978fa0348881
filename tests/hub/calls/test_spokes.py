"""Spokes that speak the frames themselves."""

import pytest

from tests.support.hub_process import sign
from tests.support.waiting import until_answer
from tests.support.wire import join, request, response

NUMBER = {"type": "object", "properties": {"n": {"type": "number"}}, "required": ["n"]}


async def spoke_of(hub, name, *, small_window=False, **declaration):
    token = sign("spoke", scopes=[f"spoke:{name.partition('.')[0]}"])
    wire = await join(hub, None, token=token, small_window=small_window)
    operation = {"name": name, "type": "query", **declaration}
    assert await wire.call("spokes.register", {"operations": [operation]}) == {"operations": [name]}
    return wire


async def is_served(wire, name):
    return bool((await wire.call("operations.list", {"query": name}))["operations"])


@pytest.mark.rules("P1")
@pytest.mark.parametrize(
    ("scopes", "second", "code"),
    [
        ([], {}, "ACCESS_DENIED"),
        (["spoke:other"], {}, "ACCESS_DENIED"),
        (["spoke:*"], {"name": "canvas.extra"}, "ACCESS_DENIED"),
        (["admin"], {"name": "lab.extra"}, "ACCESS_DENIED"),
        (["admin"], {"name": "documents.ingest"}, "ACCESS_DENIED"),
        (["spoke:*"], {"name": "no namespace"}, "VALIDATION_ERROR"),
        (["spoke:*"], {"type": "procedure"}, "VALIDATION_ERROR"),
        (["spoke:*"], {"input_schema": {"type": "integr"}}, "VALIDATION_ERROR"),
    ],
)
async def test_a_registration_is_taken_whole_or_not_at_all(hub, slug, scopes, second, code):
    wire = await join(hub, None, token=sign("spoke", scopes=scopes))
    operations = [
        {"name": f"{slug}.a", "type": "query"},
        {"name": f"{slug}.b", "type": "query", **second},
    ]
    assert (await wire.failure("spokes.register", {"operations": operations}))["code"] == code
    assert not await is_served(wire, f"{slug}.a")


@pytest.mark.rules("P3")
async def test_a_schema_cannot_make_the_hub_read_a_file(hub, slug, tmp_path):
    (schema := tmp_path / "schema.json").write_text("{}")
    operation = {"name": f"{slug}.a", "type": "query", "input_schema": {"$ref": schema.as_uri()}}
    error = await (await join(hub, None)).failure("spokes.register", {"operations": [operation]})
    assert error["code"] == "VALIDATION_ERROR"


@pytest.mark.rules("P2")
async def test_the_hub_checks_what_goes_to_a_spoke_and_what_comes_back(hub, slug):
    name = f"{slug}.double"
    spoke = await spoke_of(hub, name, input_schema=NUMBER, output_schema=NUMBER)
    caller = await join(hub, None, token=sign("ada"))
    assert (await caller.failure(name, {"n": "one"}))["code"] == "VALIDATION_ERROR"
    for answer, outcome in (
        ({"n": 2}, ([{"n": 2}], None)),
        ({"n": "two"}, ([], "EXECUTION_ERROR")),
    ):
        await caller.send(frame := request(name, {"n": 1}))
        asked = await spoke.next("call.requested")
        assert (asked["input"], asked["identity"]["id"]) == ({"n": 1}, "ada")
        await spoke.send(response(asked, answer))
        values, ending = await caller.outcome(frame)
        assert (values, ending.get("code")) == outcome


@pytest.mark.rules("P2")
async def test_only_the_spoke_that_was_asked_can_answer(hub, slug):
    spoke, stranger, caller = (
        await spoke_of(hub, f"{slug}.a"),
        await join(hub, None),
        await join(hub, None),
    )
    await caller.send(frame := request(f"{slug}.a"))
    asked = await spoke.next("call.requested")
    await stranger.send(response(asked, "forged"), {"type": "ping"})
    await stranger.next("heartbeat")
    await spoke.send(response(asked, "true"))
    assert (await caller.outcome(frame))[0] == ["true"]


@pytest.mark.rules("P2")
async def test_a_late_answer_is_not_taken_for_a_new_call_with_the_same_id(hub, slug):
    spoke, caller = await spoke_of(hub, f"{slug}.a"), await join(hub, None)
    await caller.send(frame := request(f"{slug}.a"))
    first = await spoke.next("call.requested")
    await caller.send({"type": "call.aborted", "requestId": frame["requestId"]})
    await caller.outcome(frame)
    assert (await spoke.next("call.aborted"))["requestId"] == first["requestId"]
    await caller.send(frame)
    second = await spoke.next("call.requested")
    await spoke.send(response(first, "stale"), response(second, "fresh"))
    assert (await caller.outcome(frame))[0] == ["fresh"]


async def test_a_malformed_answer_fails_the_call_and_keeps_the_spoke(hub, slug):
    spoke, caller = await spoke_of(hub, f"{slug}.a"), await join(hub, None)
    await caller.send(frame := request(f"{slug}.a"))
    await spoke.send(response(await spoke.next("call.requested"), 1) | {"output": 1})
    assert (await caller.outcome(frame))[1]["code"] == "EXECUTION_ERROR"
    assert await is_served(spoke, f"{slug}.a")


@pytest.mark.rules("P3")
@pytest.mark.parametrize(
    ("errors", "code"),
    [(None, "JAMMED"), ([{"code": "JAMMED"}], "JAMMED"), ([], "EXECUTION_ERROR")],
)
async def test_a_spokes_list_of_errors_is_its_contract(hub, slug, errors, code):
    spoke, caller = await spoke_of(hub, f"{slug}.a", errors=errors), await join(hub, None)
    await caller.send(frame := request(f"{slug}.a"))
    id = (await spoke.next("call.requested"))["requestId"]
    await spoke.send({"type": "call.error", "requestId": id, "code": "JAMMED", "message": "paper"})
    assert (await caller.outcome(frame))[1]["code"] == code


@pytest.mark.rules("P3")
@pytest.mark.parametrize(
    ("declaration", "right"),
    [({}, "read"), ({"type": "mutation"}, "write"), ({"access": {"right": "execute"}}, "execute")],
)
async def test_an_input_that_names_a_workspace_needs_a_right_there(hub, slug, declaration, right):
    spoke = await spoke_of(hub, f"{slug}.a", **declaration)
    others = {"read", "write", "execute"} - {right}
    without = await join(hub, None, token=sign("ada", *others))
    assert (await without.failure(f"{slug}.a", {"workspace": "w"}))["details"]["right"] == right
    await (await join(hub, None, token=sign("bob", right))).send(
        request(f"{slug}.a", {"workspace": "w"})
    )
    assert (await spoke.next("call.requested"))["identity"]["id"] == "bob"


@pytest.mark.rules("P4")
async def test_spokes_share_an_operation_and_the_least_busy_gets_the_call(hub, slug):
    name = f"{slug}.work"
    busy = await spoke_of(hub, name)
    caller = await join(hub, None)
    await caller.send(request(name))
    await busy.next("call.requested")
    free = await spoke_of(hub, name)
    for number in range(4):
        await caller.send(frame := request(name))
        await free.send(response(await free.next("call.requested"), number))
        assert (await caller.outcome(frame))[0] == [number]
    different = {"name": name, "type": "query", "input_schema": NUMBER}
    assert (await free.failure("spokes.register", {"operations": [different]}))[
        "code"
    ] == "OPERATION_CONFLICT"


@pytest.mark.rules("P5")
async def test_a_spoke_that_drops_fails_its_calls_and_leaves_the_rest_to_the_others(hub, slug):
    name = f"{slug}.work"
    first, caller = await spoke_of(hub, name), await join(hub, None)
    await caller.send(frame := request(name))
    await first.next("call.requested")
    second = await spoke_of(hub, name)
    first.cut()
    assert (await caller.outcome(frame))[1]["code"] == "SPOKE_DISCONNECTED"
    await caller.send(frame := request(name))
    await second.send(response(await second.next("call.requested"), "done"))
    assert (await caller.outcome(frame))[0] == ["done"]

    assert await second.call("spokes.unregister", {"operations": [name]}) == {"operations": []}
    assert (await caller.failure(name))["code"] == "OPERATION_NOT_FOUND"


async def test_a_spoke_that_loses_its_scope_loses_its_operations(hub, slug):
    spoke = await spoke_of(hub, f"{slug}.a")
    await spoke.send({"type": "auth", "token": sign("spoke")})
    assert not await is_served(spoke, f"{slug}.a")


@pytest.mark.rules("P6")
async def test_a_spoke_that_ignores_its_window_cannot_fill_the_hub(start_hub):
    hub = start_hub(max_send_queue_bytes=100_000)
    spoke, caller = await spoke_of(hub, "flood.on", type="subscription"), await join(hub, None)
    await caller.send(frame := request("flood.on", window=1))
    asked = await spoke.next("call.requested")
    assert asked["window"] == 32
    await spoke.send(*[response(asked, "x" * 10_000)] * 100)
    assert (await caller.outcome(frame))[1]["code"] == "SLOW_READER"
    assert (await spoke.next("call.aborted"))["requestId"] == asked["requestId"]


async def test_the_admin_sees_who_serves_what(hub, slug):
    spoke, admin = await spoke_of(hub, f"{slug}.a"), await join(hub, None)

    async def listed():
        every = (await admin.call("spokes.list"))["spokes"]
        return [each["operations"] for each in every if each["session"] == spoke.welcome["session"]]

    async def is_gone():
        return not await listed()

    assert await listed() == [[f"{slug}.a"]]
    spoke.cut()
    await until_answer(is_gone)
