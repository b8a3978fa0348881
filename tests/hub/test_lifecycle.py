import asyncio
import gc
import json
import socket
import threading
from collections import Counter

import httpx
import psutil
import pytest

from hub.app import Hub
from hub.settings import Settings
from hub.workspaces.registry import MAX_IDLE
from hub_client import AddNode, connect
from tests.support import mounted
from tests.support.hub_process import TOKEN, run_hub
from tests.support.proxy import Proxy
from tests.support.waiting import until
from tests.support.wire import command, join


def open_logs(hub):
    files = psutil.Process(hub.process.pid).open_files()
    return [each.path for each in files if each.path.endswith("events.jsonl")]


def test_health_and_readiness_need_no_token(hub):
    for route in ("healthz", "readyz"):
        assert httpx.get(f"{hub.url}/{route}", trust_env=False).status_code == 200


def test_the_hub_listens_on_loopback_alone(hub):
    sockets = psutil.Process(hub.process.pid).net_connections()
    assert [each.laddr.ip for each in sockets if each.status == "LISTEN"] == ["127.0.0.1"]


async def test_an_idle_workspace_is_let_go_and_loads_again_on_demand(start_hub):
    hub = start_hub(idle_timeout=0)
    staying = await join(hub, "busy")
    for number in range(20):
        wire = await join(hub, "w")
        assert len(wire.snapshot["nodes"]) == number
        await wire.do("add_node", {"id": str(number)})
        wire.cut()
    await until(lambda: open_logs(hub) == [str(hub.folder_of("busy") / "events.jsonl")])
    assert (await staying.do("clear_canvas"))["version"] == 1


async def test_only_so_many_idle_workspaces_stay_loaded(start_hub):
    hub = start_hub(idle_timeout=600)
    for number in range(MAX_IDLE + 5):
        (await join(hub, f"w{number}")).cut()
    await until(lambda: hub.log.count("unloaded workspace") == 5)
    assert len(open_logs(hub)) == MAX_IDLE


@pytest.mark.embedded
async def test_a_second_hub_on_the_same_folder_is_refused(hub, slug):
    second = run_hub("serve", "--data", hub.data, "--port", 0)
    assert second.returncode == 1
    assert f"another hub (process {hub.process.pid}) is using it" in second.stderr
    assert (await (await join(hub, slug)).do("clear_canvas"))["version"] == 1


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"port": "eighty"}, "HUB_PORT"),
        ({"max_depth": 0}, "HUB_MAX_DEPTH"),
        ({"jwt_secret": "too-short"}, "HUB_JWT_SECRET: it must be at least 32 bytes"),
    ],
)
def test_a_bad_setting_is_named(tmp_path, settings, cause):
    result = run_hub("serve", "--data", tmp_path, **{"port": 0, **settings})
    assert (result.returncode, result.stderr.count("\n")) == (1, 1)
    assert cause in result.stderr
    assert "too-short" not in result.stderr


def test_a_taken_port_or_an_unusable_folder_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = run_hub("serve", "--data", tmp_path, "--port", taken.getsockname()[1])
    assert result.returncode == 1
    assert "cannot listen on 127.0.0.1" in result.stderr

    (tmp_path / "format.json").write_text('{"format": 99}')
    assert "is in format 99" in run_hub("serve", "--data", tmp_path, "--port", 0).stderr
    a_file = tmp_path / "format.json"
    assert "as a data folder" in run_hub("serve", "--data", a_file, "--port", 0).stderr


async def test_the_hub_works_mounted_in_another_app(start_hub, codec):
    hub = start_hub(program=mounted.PROGRAM, max_frame_bytes=2000)
    writer, reader = [await join(hub, "w", codec, prefix="/canvas") for _ in range(2)]
    await writer.send(*(command("add_node", {"id": str(number)}) for number in range(500)))
    assert await reader.answers(500) == await writer.answers(500)
    await writer.send(command("add_node", {"id": "big", "label": "x" * 2000}))
    error = await writer.farewell()
    assert (error["details"]["limit"], error["close"]) == ("max_frame_bytes", 4413)


async def visit(hub, slug):
    """A whole stay through the ASGI interface, so that the hub's objects can be counted."""
    frames = [
        {"type": "hello", "token": TOKEN, "create": True},
        {"type": "presence", "state": {}},
        command("clear_canvas", id="same"),
    ]
    incoming = asyncio.Queue()
    incoming.put_nowait({"type": "websocket.connect"})
    for frame in frames:
        incoming.put_nowait({"type": "websocket.receive", "text": json.dumps(frame)})

    async def send(message):
        assert message["type"] != "websocket.close"
        if '"same"' in message.get("text", ""):
            incoming.put_nowait({"type": "websocket.disconnect"})

    await hub({"type": "websocket", "path": f"/ws/{slug}", "headers": []}, incoming.get, send)


async def test_ten_thousand_visits_leave_no_object_task_or_file_behind(tmp_path):
    def holdings():
        gc.collect()
        modules = (str(type(each).__module__) for each in gc.get_objects())
        ours = Counter(module for module in modules if module.startswith("hub."))
        # Starlette makes one of each at the first request.
        del ours["hub.gateways.host_check"], ours["hub.gateways.http.metering"]
        return ours + Counter(tasks=len(asyncio.all_tasks()), files=psutil.Process().num_fds())

    async with Hub(Settings(data=tmp_path, token=TOKEN, idle_timeout=0)) as hub:
        at_start = holdings()
        at_start["hub.limits.cooperative"] += 1  # One greenlet is kept for reuse.
        for _ in range(100):
            await asyncio.gather(*(visit(hub, f"w{number % 3}") for number in range(100)))
        await until(lambda: holdings() <= at_start)  # An earlier test's leavings may go too.
    assert not [each for each in threading.enumerate() if each.name.startswith("hub-commit")]


async def test_sockets_that_come_and_go_leave_no_file_open(start_hub):
    hub = start_hub(idle_timeout=0)
    process = psutil.Process(hub.process.pid)

    async def come_and_go(number):
        wire = await join(hub, f"w{number % 3}")
        await wire.send({"type": "presence", "state": {}}, command("clear_canvas"))
        if number % 2:
            wire.cut()
        else:
            await wire.connection.close()

    staying = await join(hub, "stays")
    await staying.do("clear_canvas")
    at_start = process.num_fds()
    for _ in range(10):
        await asyncio.gather(*map(come_and_go, range(100)))
    await until(lambda: process.num_fds() <= at_start)


async def test_a_hub_whose_background_task_has_crashed_asks_to_be_restarted(
    tmp_path, monkeypatch, caplog
):
    async def prune_badly(*_):
        await may_fail.wait()
        raise KeyError("a bug")

    async def statuses():
        return [(await web.get(route)).status_code for route in ("/healthz", "/readyz")]

    may_fail = asyncio.Event()
    monkeypatch.setattr("hub.wiring._prune_views", prune_badly)
    async with (
        Hub(Settings(data=tmp_path, welcome=False)) as hub,
        httpx.AsyncClient(transport=httpx.ASGITransport(hub), base_url="http://localhost") as web,
    ):
        assert await statuses() == [200, 200]
        may_fail.set()
        await until(lambda: "a bug" in caplog.text)
        assert await statuses() == [500, 500]


async def test_clients_keep_their_edits_if_deleting_the_workspace_fails(start_hub):
    hub = start_hub()
    (hub.data / "retired").write_text("not a folder")
    admin = await join(hub, None)
    async with Proxy(hub) as proxy, connect(proxy.url, "w", token=TOKEN, create=True) as canvas:
        proxy.drops_requests = True
        pending = await canvas.submit(AddNode(id="kept"))
        refusal = await admin.failure("workspaces.delete", {"workspace": "w"})
        assert refusal["code"] == "STORAGE_UNAVAILABLE"
        await until(lambda: canvas.status in ("offline", "closed"))
        proxy.cut()
        assert (await pending).version == 1
