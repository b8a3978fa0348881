"""The call frames, against operations in the hub and in a spoke."""

import time

import pytest

from tests.support.hub_process import TOKEN, sign
from tests.support.waiting import until_answer
from tests.support.wire import ENDINGS, command, join, request


def now_ms():
    return time.time() * 1000


async def noted(hub, lab, tag, wanted):
    observer = await join(hub, None)

    async def is_so():
        return await observer.call(f"{lab}.note", {"tag": tag}) == wanted

    await until_answer(is_so)


async def status_of(hub, request_id):
    return (await (await join(hub, None)).call("calls.get", {"request_id": request_id}))["status"]


@pytest.mark.rules("K1")
async def test_a_call_has_one_response_and_then_completes(hub, lab, codec):
    wire = await join(hub, None, codec)
    await wire.send(frame := request(f"{lab}.flip", {"x": 1, "y": 2}))
    responded, completed = await wire.next("call.responded"), await wire.next(*ENDINGS)
    meta = responded["output"]["meta"]
    assert responded["output"]["data"] == {"x": 2, "y": 1}
    assert abs(meta.pop("timestamp") - now_ms()) < 60_000
    source = "local" if lab == "lab" else "spoke"
    assert meta == {"source": source, "operationId": f"{lab}.flip", "requestId": frame["requestId"]}
    assert completed == {"type": "call.completed", "requestId": frame["requestId"]}


@pytest.mark.rules("K1")
@pytest.mark.parametrize(("then", "ending"), [("end", "call.completed"), ("fail", "call.error")])
@pytest.mark.parametrize("length", [0, 500])
async def test_a_stream_gives_every_value_in_order_before_its_end(hub, lab, length, then, ending):
    wire = await join(hub, None)
    values, end = await wire.attempt(f"{lab}.count", {"to": length, "then": then})
    assert (values, end["type"]) == ([*range(length)], ending)


async def test_a_plain_function_runs_off_the_loop(hub, lab):
    assert await (await join(hub, None)).call(f"{lab}.thread") != "MainThread"


@pytest.mark.rules("K2")
async def test_a_live_request_id_is_refused_and_its_call_goes_on(hub, lab, slug):
    wire, other = await join(hub, None), await join(hub, None)
    await wire.send(frame := request(f"{lab}.hang", {"tag": slug}, id=slug))
    await noted(hub, lab, slug, "running")
    for each in (wire, other):
        assert (await each.failure(f"{lab}.echo", id=slug))["code"] == "REQUEST_EXISTS"
    await other.send({"type": "call.aborted", "requestId": slug}, {"type": "ping"})
    await other.next("heartbeat")
    assert await status_of(hub, slug) == "running"

    await wire.send({"type": "call.aborted", "requestId": slug})
    assert (await wire.outcome(frame))[1]["type"] == "call.aborted"
    assert await other.call(f"{lab}.echo", {"value": 1}, id=slug) == 1


@pytest.mark.rules("K3")
async def test_the_operation_its_rule_and_its_input_are_checked_in_that_order(hub, lab):
    wire = await join(hub, None, token=sign("ada"))
    missing = await wire.failure(f"{lab}.nothing")
    assert (missing["code"], missing["details"]) == (
        "OPERATION_NOT_FOUND",
        {"operationId": f"{lab}.nothing"},
    )
    denied = await wire.failure(f"{lab}.guarded", {"wrong": 1})
    assert (denied["code"], denied["details"]) == (
        "ACCESS_DENIED",
        {"requiredScopes": ["lab:open"]},
    )
    invalid = await wire.failure(f"{lab}.flip", {"x": "1", "y": 2})
    assert invalid["code"] == "VALIDATION_ERROR"
    assert [each["path"] for each in invalid["details"]["errors"]] == ["$.x"]
    keyholder = await join(hub, None, token=sign("bob", scopes=["lab:open"]))
    assert await keyholder.call(f"{lab}.guarded") == "opened"


@pytest.mark.rules("K3")
async def test_an_identity_in_a_frame_counts_for_nothing(hub, lab):
    wire = await join(hub, None, token=sign("ada"))
    claim = {"identity": {"id": "admin", "scopes": ["admin"]}}
    assert (await wire.call(f"{lab}.whoami", **claim))["id"] == "ada"
    assert (await wire.failure(f"{lab}.guarded", **claim))["code"] == "ACCESS_DENIED"


@pytest.mark.rules("K4")
@pytest.mark.parametrize(
    ("how", "code", "details"),
    [
        ("declared", "OUT_OF_STOCK", {"item": "pump"}),
        ("undeclared", "EXECUTION_ERROR", {"message": "UNLISTED: taken"}),
        ("bug", "EXECUTION_ERROR", {"message": "KeyError: 'gone'"}),
        ("exit", "UNKNOWN_ERROR", {"raw": "SystemExit: enough"}),
    ],
)
async def test_only_a_declared_error_keeps_its_code(hub, lab, how, code, details):
    wire = await join(hub, None)
    error = await wire.failure(f"{lab}.fail", {"how": how})
    assert (error["code"], error["details"]) == (code, details)
    assert await wire.call(f"{lab}.echo", {"value": "alive"}) == "alive"


async def test_an_output_of_the_wrong_type_never_reaches_the_caller(hub, lab):
    error = await (await join(hub, None)).failure(f"{lab}.fail", {"how": "output"})
    assert error["code"] == "EXECUTION_ERROR"
    assert "output is wrong" in error["message"]


@pytest.mark.rules("F3")
@pytest.mark.parametrize(
    "fields", [{"deadline": "soon"}, {"operationId": 7}, {"window": 0}, {"input": {"value": 2**60}}]
)
async def test_a_bad_request_fails_alone(hub, codec, fields):
    wire = await join(hub, None, codec)
    await wire.send(frame := request("lab.echo") | fields)
    assert (await wire.outcome(frame))[1]["code"] == "VALIDATION_ERROR"
    assert await wire.call("lab.echo", {"value": 1}) == 1


@pytest.mark.rules("K5")
async def test_a_deadline_cancels_the_work(hub, lab, slug):
    wire = await join(hub, None)
    deadline = round(now_ms()) + 1500
    error = await wire.failure(f"{lab}.hang", {"tag": slug, "depth": 1}, deadline=deadline)
    assert (error["code"], error["details"]) == ("TIMEOUT", {"deadline": deadline})
    await noted(hub, lab, slug, "cancelled")


@pytest.mark.rules("K5")
async def test_a_call_whose_deadline_has_passed_never_runs(hub, lab, slug):
    wire = await join(hub, None)
    assert (await wire.failure(f"{lab}.hang", {"tag": slug}, deadline=1))["code"] == "TIMEOUT"
    assert await wire.call(f"{lab}.note", {"tag": slug}) is None


@pytest.mark.rules("K5")
async def test_a_child_has_the_earlier_deadline(hub, lab):
    deadline = round(now_ms()) + 600_000
    calls = [{"operation": f"{lab}.whoami", "timeout": seconds} for seconds in (None, 9000, 60)]
    told = await (await join(hub, None)).call(f"{lab}.relay", {"calls": calls}, deadline=deadline)
    inherited, capped, own = (each["deadline"] * 1000 for each in told)
    assert round(inherited) == round(capped) == deadline
    assert own < deadline - 400_000


@pytest.mark.rules("K5")
async def test_a_stream_that_falls_silent_times_out(hub, lab, slug):
    wire = await join(hub, None)
    input = {"to": 3, "then": "hang", "tag": slug}
    values, error = await wire.attempt(f"{lab}.count", input, idleTimeout=1000)
    assert (values, error["code"]) == ([0, 1, 2], "TIMEOUT")
    await noted(hub, lab, slug, "closed")


@pytest.mark.rules("K6")
@pytest.mark.parametrize("how", ["frame", "socket", "operation"])
async def test_an_abort_reaches_the_deepest_call_and_cancels_its_work(hub, lab, slug, how):
    wire = await join(hub, None)
    await wire.send(frame := request(f"{lab}.hang", {"tag": slug, "depth": 3}))
    await noted(hub, lab, slug, "running")
    root = {"request_id": frame["requestId"]}
    observer = await join(hub, None)
    if how == "socket":
        wire.cut()
    else:
        if how == "frame":
            await wire.send(
                {"type": "call.aborted", "requestId": frame["requestId"], "reason": "no"}
            )
        else:
            await observer.call("calls.abort", root | {"reason": "no"})
        _, ending = await wire.outcome(frame)
        assert (ending["type"], ending["reason"]) == ("call.aborted", "no")
    await noted(hub, lab, slug, "cancelled")
    below = (await observer.call("calls.descendants", root))["calls"]
    assert [each["status"] for each in below] == ["aborted"] * 3


@pytest.mark.rules("K6", "K7")
async def test_a_parents_failure_aborts_a_child_that_its_caller_attached(hub, lab, slug):
    wire = await join(hub, None)
    await wire.send(parent := request(f"{lab}.count", {"to": 100, "then": "fail"}, window=1))
    await wire.send(
        child := request(f"{lab}.hang", {"tag": slug}, parentRequestId=parent["requestId"])
    )
    await noted(hub, lab, slug, "running")
    await wire.send({"type": "call.credit", "requestId": parent["requestId"], "count": 1000})
    assert (await wire.outcome(child))[1]["type"] == "call.aborted"
    assert await status_of(hub, parent["requestId"]) == "failed"
    await noted(hub, lab, slug, "cancelled")


@pytest.mark.rules("K7")
async def test_a_parent_must_be_a_live_call_of_the_same_socket(hub, slug):
    owner, stranger = await join(hub, None), await join(hub, None)
    await owner.send(request("lab.hang", {"tag": slug}, id=slug))
    await owner.call("lab.echo", id=f"{slug}-ended", parentRequestId=slug)
    for wire, parent in ((stranger, slug), (owner, f"{slug}-ended"), (owner, "never")):
        assert (await wire.failure("lab.echo", parentRequestId=parent))["code"] == "ACCESS_DENIED"


@pytest.mark.rules("K7")
async def test_only_the_hubs_own_nested_calls_are_trusted(hub, lab):
    wire = await join(hub, None, token=sign("ada"))
    values, ending = await wire.attempt(f"{lab}.relay", {"calls": [{"operation": "lab.guarded"}]})
    assert (values, ending.get("code")) == (
        ([["opened"]], None) if lab == "lab" else ([], "ACCESS_DENIED")
    )


async def test_nesting_has_a_limit(hub, lab, slug):
    error = await (await join(hub, None)).failure(f"{lab}.hang", {"tag": slug, "depth": 100})
    assert error["details"] == {"limit": "max_call_depth", "value": 64}


@pytest.mark.rules("K8")
async def test_a_window_holds_a_stream_until_credit_comes(hub, lab):
    wire = await join(hub, None)
    await wire.send(frame := request(f"{lab}.count", {"to": 5}, window=2))
    first = [(await wire.next("call.responded"))["output"] for _ in range(2)]
    await (await join(hub, None)).call(f"{lab}.echo")
    await wire.send({"type": "ping"})
    assert (await wire.receive())["type"] == "heartbeat"
    await wire.send({"type": "call.credit", "requestId": frame["requestId"], "count": 3})
    rest, _ = await wire.outcome(frame)
    assert [each["data"] for each in first] + rest == [0, 1, 2, 3, 4]
    assert first[0]["meta"]["stream"] is True


@pytest.mark.rules("K8")
async def test_a_caller_that_stops_reading_stops_the_producer_and_loses_nothing(hub, lab, slug):
    wire, observer = await join(hub, None, small_window=True), await join(hub, None)
    wire.stall()
    input = {"to": 800, "size": 100_000, "tag": slug}
    await wire.send(frame := request(f"{lab}.count", input, idleTimeout=30_000))
    made = []

    async def has_settled():
        made.append(await observer.call(f"{lab}.note", {"tag": f"{slug}:made"}))
        return made[-1] and made[-20:] == [made[-1]] * 20

    await until_answer(has_settled)
    assert made[-1] < 300
    wire.recover()
    values, ending = await wire.outcome(frame)
    assert (len(values), ending["type"]) == (800, "call.completed")


@pytest.mark.rules("K9")
async def test_a_workspaces_socket_supplies_the_workspace_and_shares_its_keys(hub, slug):
    wire = await join(hub, slug)
    await wire.do("add_node", {"id": "a"}, id="first")
    again = await wire.call("canvas.add_node", {"id": "a"}, idempotencyKey="first")
    assert again["duplicate"]
    assert [(each["id"], each["version"]) for each in again["events"]] == [("first", 1)]
    await wire.call("canvas.add_node", {"id": "b"}, idempotencyKey="second")
    assert (await wire.do("add_node", {"id": "b"}, id="second"))["duplicate"]
    clash = await wire.failure("canvas.add_node", {"id": "c"}, idempotencyKey="second")
    assert clash["code"] == "IDEMPOTENCY_CONFLICT"
    recorded = await wire.call("calls.list", {"workspace": slug})
    assert len(recorded["calls"]) == 3  # The two commands are not calls.


@pytest.mark.rules("S10")
async def test_a_socket_for_calls_has_heartbeats_and_no_workspace(start_hub):
    wire = await join(start_hub(heartbeat_interval=0.05), None)
    assert wire.welcome["version"] == 0
    assert [await wire.receive() for _ in range(2)] == [{"type": "heartbeat", "version": 0}] * 2
    await wire.send(command("clear_canvas"))
    assert (await wire.farewell())["code"] == "BAD_FRAME"


async def test_a_socket_may_have_only_so_many_live_calls(start_hub, lab_variables):
    wire = await join(start_hub(max_live_calls=2, variables=lab_variables), None)
    await wire.send(*(request("lab.hang", {"tag": id}, id=id) for id in "ab"))
    assert (await wire.failure("lab.echo"))["details"] == {"limit": "max_live_calls", "value": 2}
    await wire.send({"type": "call.aborted", "requestId": "a"})
    assert await wire.call("lab.echo", {"value": 1}) == 1


async def test_a_token_that_loses_a_right_loses_its_stream(hub, slug):
    await join(hub, slug, token=TOKEN)
    wire = await join(hub, None, token=sign("ada", "read"))
    await wire.send(frame := request("canvas.watch", {"workspace": slug}))
    await wire.next("call.responded")
    await wire.send({"type": "auth", "token": sign("ada", "read", workspace="another")})
    assert (await wire.outcome(frame))[1]["code"] == "ACCESS_DENIED"
