import asyncio
import gc
import sqlite3
from contextlib import closing

import httpx
import pytest

from hub.access.tokens import Lease
from hub.app import Hub
from hub.calls.call import Call
from hub.calls.recorder import InvalidTransition, Recording, advance
from hub.calls.sinks import Responses
from hub.settings import Settings
from hub.storage.call_rows import CallRecord
from hub.workspaces.follower import Follower
from hub_client import connect_calls, errors
from hub_protocol import Identity
from tests.support.hub_process import SECRET, TOKEN, sign
from tests.support.lab import make_lab
from tests.support.waiting import until, until_answer
from tests.support.web import bearer
from tests.support.wire import join, request

STATUSES = ("pending", "running", "completed", "failed", "aborted")


def ids(listing):
    return [each["request_id"] for each in listing["calls"]]


def about(request_id):
    return {"request_id": request_id}


async def grow_tree(connection, root, lab="lab"):
    """root calls a and b, and a calls c."""
    c = {"operation": f"{lab}.echo", "input": {"value": 7}, "request_id": f"{root}/c"}
    a = {"operation": f"{lab}.relay", "input": {"calls": [c]}, "request_id": f"{root}/a"}
    b = {"operation": f"{lab}.echo", "request_id": f"{root}/b"}
    await connection.call(f"{lab}.relay", {"calls": [a, b]}, request_id=root)
    return [f"{root}/{name}" for name in "abc"]


def stored(hub):
    with closing(sqlite3.connect(hub.data / "side.sqlite")) as database:
        return [value for (value,) in database.execute("SELECT request_id FROM call_graph_nodes")]


def test_a_status_only_goes_forward():
    allowed = set()
    for old in STATUSES:
        for new in STATUSES:
            names = dict.fromkeys(("id", "request_id", "operation_id", "root_id", "caller"), "x")
            record = CallRecord(**names, identity=Identity(id="x"), requested_at=0, status=old)
            try:
                advance(record, new, 1)
                allowed.add((old, new))
            except InvalidTransition:
                assert record.status == old
    assert allowed == {("pending", each) for each in ("running", "failed", "aborted")} | {
        ("running", each) for each in ("completed", "failed", "aborted")
    }


async def test_nested_calls_make_a_tree(admin, lab, slug):
    a, b, c = await grow_tree(admin, slug, lab)
    assert ids(await admin.call("calls.children", about(slug))) == [a, b]
    assert ids(await admin.call("calls.descendants", about(slug))) == [a, b, c]
    assert ids(await admin.call("calls.lineage", about(c))) == [slug, a, c]
    roots = ids(await admin.call("calls.list", {"roots": True, "operation": f"{lab}.relay"}))
    assert slug in roots
    assert a not in roots
    leaf = await admin.call("calls.get", about(c))
    assert (leaf["status"], leaf["input"], leaf["output"]) == ("completed", {"value": 7}, 7)
    assert leaf["duration_ms"] == pytest.approx(
        (leaf["completed_at"] - leaf["started_at"]) * 1000, abs=0.01
    )


async def test_calls_are_listed_by_status_and_in_pages(admin, slug):
    await admin.call("workspaces.create", {"workspace": slug}, request_id=f"{slug}/0")
    for number in range(1, 6):
        with pytest.raises(errors.NodeNotFound):
            await admin.call(
                "canvas.get_node", {"workspace": slug, "id": "a"}, request_id=f"{slug}/{number}"
            )
    search, pages = {"workspace": slug, "status": "failed", "limit": 2}, []
    while not pages or search["cursor"]:
        pages.append(await admin.call("calls.list", search))
        search["cursor"] = pages[-1]["next_cursor"]
    assert [[id[-1] for id in ids(page)] for page in pages] == [["5", "4"], ["3", "2"], ["1"]]
    assert pages[0]["calls"][0]["error"]["code"] == "NODE_NOT_FOUND"


async def test_calls_made_in_one_millisecond_are_listed_in_their_order(admin, slug):
    await admin.call("workspaces.create", {"workspace": slug})
    made, input = [f"{slug}/{number}" for number in range(40)], {"workspace": slug}
    await asyncio.gather(*(admin.call("canvas.get_state", input, request_id=id) for id in made))
    assert ids(await admin.call("calls.list", input | {"limit": 40})) == made[::-1]


async def test_a_stream_runs_until_it_ends_and_taking_its_first_value_aborts_it(admin, slug):
    values = admin.subscribe("lab.count", {"to": 1, "then": "hang"}, request_id=slug)
    await anext(values)
    assert (await admin.call("calls.get", about(slug)))["status"] == "running"
    await values.aclose()
    assert await admin.call("lab.count", {"to": 9, "then": "hang"}, request_id=f"{slug}/first") == 0
    for id in (slug, f"{slug}/first"):
        assert (await admin.call("calls.get", about(id)))["status"] == "aborted"


async def test_dependencies_cannot_form_a_cycle(admin, slug):
    a, b, c = await grow_tree(admin, slug)
    await admin.call("calls.add_dependency", {"request_id": b, "depends_on": a})
    added = await admin.call("calls.add_dependency", {"request_id": c, "depends_on": b})
    assert added["depends_on"] == [b]
    for target in (a, c):
        with pytest.raises(errors.DependencyCycle):
            await admin.call("calls.add_dependency", {"request_id": a, "depends_on": target})
    assert (await admin.call("calls.get", about(a)))["depends_on"] == []


async def test_a_graph_moves_to_another_hub_in_graphologys_json(admin, slug, start_hub):
    a, b, c = await grow_tree(admin, slug)
    await admin.call("calls.add_dependency", {"request_id": b, "depends_on": a})
    graph = await admin.call("calls.export", about(slug))
    assert graph.keys() == {"options", "attributes", "nodes", "edges"}
    assert {node["key"] for node in graph["nodes"]} == {slug, a, b, c}
    edges = {(e["source"], e["target"], e["attributes"]["edgeType"]) for e in graph["edges"]}
    assert edges == {
        (slug, a, "triggered"),
        (slug, b, "triggered"),
        (a, c, "triggered"),
        (b, a, "depends_on"),
    }

    async with connect_calls(start_hub().url, token=TOKEN) as other:
        back = {"source": a, "target": b, "attributes": {"edgeType": "depends_on"}}
        with pytest.raises(errors.DependencyCycle):
            await other.call("calls.import", {"graph": graph | {"edges": [*graph["edges"], back]}})
        assert await other.call("calls.import", {"graph": graph}) == {"calls": 4}
        assert await other.call("calls.export", about(slug)) == graph
        with pytest.raises(errors.RequestExists):
            await other.call("calls.import", {"graph": graph})


async def test_a_caller_sees_its_own_calls_and_the_outline_of_its_workspaces(hub, admin, slug):
    await admin.call("workspaces.create", {"workspace": slug, "title": "Plans"}, request_id=slug)
    await admin.call("lab.echo", request_id=f"{slug}/private")
    async with connect_calls(hub.url, token=sign("ada", "read", workspace=slug)) as reader:
        seen = await reader.call("calls.get", about(slug))
        assert (seen["status"], seen["input"], seen["output"]) == ("completed", None, None)
        with pytest.raises(errors.CallNotFound):
            await reader.call("calls.get", about(f"{slug}/private"))
        with pytest.raises(errors.AccessDenied):
            await reader.call("calls.abort", about(slug))
    async with connect_calls(hub.url, token=sign(slug, "read", workspace="other")) as stranger:
        with pytest.raises(errors.CallNotFound):
            await stranger.call("calls.export", about(slug))
        listed = (await stranger.call("calls.list"))["calls"]
        assert {each["identity"]["id"] for each in listed} == {slug}


async def test_watching_shows_live_calls_and_their_changes_to_those_who_may_see_them(
    hub, admin, slug
):
    await admin.call("workspaces.create", {"workspace": slug}, request_id=slug)
    async with connect_calls(hub.url, token=sign(slug, "read", workspace=slug)) as reader:
        news = reader.subscribe("calls.watch", {"workspace": slug})
        assert ids(await anext(news)) == [slug]
        await admin.call("lab.echo")
        stream = admin.subscribe("canvas.watch", {"workspace": slug}, request_id=f"{slug}/live")
        await anext(stream)
        (begun,) = (await anext(news))["calls"]
        await stream.aclose()
        (ended,) = (await anext(news))["calls"]
        await news.aclose()
    assert (begun["request_id"], begun["status"], ended["status"]) == (
        f"{slug}/live",
        "running",
        "aborted",
    )


async def test_no_secret_reaches_the_disk_and_payloads_are_cut(start_hub, lab_variables):
    hub = start_hub(variables=lab_variables)
    value = {
        "apiKey": "hunter-one",
        "nested": [{"db_password": "hunter-two"}],
        "header": "Bearer hunter-three",
        "url": "postgres://me:hunter-four@db/x",
        "quoted": f"the admin token is {TOKEN}",
        "max_tokens": 5,
    }
    async with connect_calls(hub.url, token=TOKEN) as admin:
        assert await admin.call("lab.echo", {"value": value}, request_id="echo") == value
        await admin.call("lab.unlock", {"remark": "try hunter-five", "pin": "hunter-five"})
        await admin.call("lab.unlock", {"pin": "1", "door": {"codes": ["hunter-six"]}})
        file = '{"nodes": {"a": {"data": {"password": "hunter-seven"}}}}'
        await admin.call("canvas.import", {"workspace": "w", "document": file})
        token = (await admin.call("tokens.create", {"id": "ada"}))["token"]
        await admin.call("lab.echo", {"value": ["x" * 100_000] * 10}, request_id="large")
        kept, large = [await admin.call("calls.get", about(id)) for id in ("echo", "large")]
    assert (kept["output"]["apiKey"], kept["output"]["max_tokens"], kept["truncated"]) == (
        "[redacted]",
        5,
        False,
    )
    assert large["truncated"]
    assert len(str(large)) < 12_000
    hub.stop()
    on_disk = (
        b"".join(path.read_bytes() for path in hub.data.glob("side.sqlite*")) + hub.log.encode()
    )
    assert b"max_tokens" in on_disk
    for secret in ("hunter", TOKEN, SECRET, token.rpartition(".")[2]):
        assert secret.encode() not in on_disk


async def test_the_graph_outlives_a_crash_and_calls_in_flight_read_as_failed(
    start_hub, lab_variables
):
    hub = start_hub(variables=lab_variables)
    async with connect_calls(hub.url, token=TOKEN) as admin:
        a, b, _ = await grow_tree(admin, "tree")
        await admin.call("calls.add_dependency", {"request_id": b, "depends_on": a})
        before = await admin.call("calls.export", about("tree"))
    await (await join(hub, None)).send(request("lab.hang", {"tag": "cut", "depth": 1}, id="root"))
    await until(lambda: "cut" in stored(hub))
    hub.kill()
    async with connect_calls(hub.start().url, token=TOKEN) as admin:
        assert await admin.call("calls.export", about("tree")) == before
        chain = (await admin.call("calls.lineage", about("cut")))["calls"]
        assert [(each["request_id"], each["status"]) for each in chain] == [
            ("root", "failed"),
            ("cut", "failed"),
        ]


async def test_a_call_goes_on_while_its_record_cannot_be_written(start_hub, lab_variables):
    hub = start_hub(variables=lab_variables)
    async with connect_calls(hub.url, token=TOKEN) as admin:
        with closing(sqlite3.connect(hub.data / "side.sqlite", timeout=60)) as database:
            database.execute("BEGIN IMMEDIATE")
            assert await admin.call("lab.echo", {"value": 1}, request_id="early") == 1
            await until(lambda: "Call records cannot be written" in hub.log)
            assert await admin.call("lab.echo", {"value": 2}, request_id="late") == 2
            assert (await admin.call("calls.get", about("late")))["output"] == 2
        await until(lambda: {"early", "late"} <= {*stored(hub)})


async def test_ended_calls_go_after_the_retention_period_and_live_ones_stay(
    start_hub, lab_variables
):
    hub = start_hub(call_retention=0.2, variables=lab_variables)
    wire = await join(hub, None)
    await wire.send(request("lab.hang", {"tag": "t"}, id="live"))
    await wire.call("lab.echo", id="ended")

    async def is_forgotten():
        return (await wire.attempt("calls.get", about("ended")))[1].get("code") == "CALL_NOT_FOUND"

    await until_answer(is_forgotten)
    assert (await wire.call("calls.get", about("live")))["status"] == "running"


async def test_calls_that_end_in_every_way_leave_nothing_behind(tmp_path):
    def holdings():
        gc.collect()
        kinds = (Call, Recording, Responses, Follower, Lease)
        return sum(type(each) in kinds for each in gc.get_objects())

    async with Hub(Settings(data=tmp_path, token=TOKEN), extensions=[make_lab("lab")]) as hub:
        at_start = holdings()
        asked = [
            ("/api/lab/echo", {}, 200),
            ("/api/lab/fail", {"how": "declared"}, 410),
            ("/api/lab/hang?idleTimeout=5", {"tag": "t", "depth": 3}, 504),
            ("/api/canvas/watch", {"workspace": "welcome"}, 200),
        ]
        headers = bearer(TOKEN) | {"Accept": "application/json"}
        async with httpx.AsyncClient(
            transport=httpx.ASGITransport(hub), base_url="http://localhost", headers=headers
        ) as web:
            for path, input, status in asked * 50:
                assert (await web.post(path, json=input)).status_code == status
        await until(lambda: holdings() <= at_start)
