import asyncio
import json
import signal
import subprocess
import sys
from types import SimpleNamespace

import psutil
import pytest

from hub.extensions.notebooks.runtime.executions import Execution
from hub.extensions.notebooks.runtime.reporter import Reporter
from hub_client import connect
from hub_protocol import errors
from tests.support import flows
from tests.support.hub_process import SECRET, TOKEN, environment, sign
from tests.support.notebooks import is_gone, run, start, status_of
from tests.support.waiting import until, until_answer
from tests.support.wire import join

HANG = "import time; print('up', flush=True); time.sleep(600)"


async def processes(canvas, book):
    """The kernel, its agent, and a process that the kernel has started."""
    source = (
        "import os, subprocess; os.getpid(), os.getppid(), subprocess.Popen(['sleep', '600']).pid"
    )
    return [
        psutil.Process(int(it))
        for it in (await run(canvas, book, source))["text"].strip("()\n").split(",")
    ]


def statuses(canvas, *cells):
    return [canvas.nodes[each].data.get("execution", {}).get("status") for each in cells]


async def test_a_cell_runs_its_synced_source_and_its_outputs_are_manifests(canvas, book, folder):
    cell = await canvas.notebooks.add_cell(book, "x = 1")
    editing = asyncio.create_task(
        canvas.replace_text(cell, "x = 6; print('a'); x * 7", field="source")
    )
    await asyncio.sleep(0)
    ran = await canvas.notebooks.execute(cell)
    await editing
    assert (ran["status"], ran["execution_count"], ran["text"]) == ("ok", 1, "a\n42\n")
    assert ran["outputs"] == canvas.nodes[cell].data["outputs"]
    assert (status_of(canvas, book), canvas.nodes[book].data["queue"]) == ("idle", {})
    with pytest.raises(errors.ValidationError, match="code"):
        await canvas.call("notebooks.execute", {"cell": cell, "code": "1"})

    bundle = {
        "image/png": "iVBORw==",
        "image/svg+xml": "<svg/>",
        "text/html": "h" * 1025,
        "text/plain": "p" * 1024,
    }
    shown = await run(canvas, book, f"display({bundle}, raw=True)")
    data = shown["outputs"][0]["data"]
    assert {kind: "blob" in data[kind] for kind in bundle} == dict(
        zip(bundle, (True, False, True, False), strict=True)
    )
    assert await canvas.download(data["image/png"]["blob"]) == b"\x89PNG"
    assert (await canvas.notebooks.resolve(shown["outputs"]))[0]["data"] == bundle

    failed = await run(canvas, book, "1 / 0")
    assert (failed["status"], failed["error"]) == ("error", "ZeroDivisionError: division by zero")
    assert (await run(canvas, book, "input()"))["status"] == "error"
    assert "Docstring" in (await run(canvas, book, "len?"))["text"]
    assert (await run(canvas, book, "print(v)", variables={"v": ["'\\", "é"]}))["text"] == str(
        ["'\\", "é"]
    ) + "\n"

    seen = await run(
        canvas,
        book,
        "import os; agent = open(f'/proc/{os.getppid()}/environ').read()\n"
        "print(os.getcwd(), dict(os.environ), agent)",
    )
    assert seen["text"].startswith(str(folder))
    assert not [each for each in (TOKEN, SECRET, "HUB_", "eyJ") if each in seen["text"]]

    await canvas.replace_text(cell, "'🐟'.upp", field="source")
    assert "upper" in "".join((await canvas.notebooks.complete(cell))["matches"])
    assert (await canvas.call("notebooks.history", {"notebook": book}))["sources"][2] == "1 / 0"
    echo = (
        "echo = lambda comm, got: comm.send(got['content']['data'], buffers=got['buffers'])\n"
        "get_ipython().kernel.comm_manager.register_target('t', echo)"
    )
    await run(canvas, book, echo)
    opening = {
        "type": "comm_open",
        "content": {"comm_id": "c", "target_name": "t", "data": {"n": 1}},
    }
    (answer,) = (
        await canvas.call("notebooks.send_comm", {"notebook": book, "buffers": ["AAE="], **opening})
    )["messages"]
    assert (answer["content"]["data"], answer["buffers"]) == ({"n": 1}, ["AAE="])


async def test_a_flood_is_coalesced_and_capped_and_displays_are_updated_everywhere(canvas, book):
    await canvas.notebooks.launch(book)
    before = canvas.version
    flood = await run(canvas, book, "for n in range(300_000): print(n, 'xxxxx', flush=n < 2000)")
    text = "".join(each["text"] for each in await canvas.notebooks.resolve(flood["outputs"]))
    assert (text[:8], text[-13:], "left out here" in text) == ("0 xxxxx\n", "299999 xxxxx\n", True)
    assert len(text) < 1_100_000
    assert canvas.version - before < 20 + 10 * flood["elapsed"]
    many = await run(canvas, book, "for n in range(520): display(n)\n1 / 0")
    assert [each["output_type"] for each in many["outputs"][499:]] == [
        "display_data",
        "error",
        "stream",
    ]
    assert (await run(canvas, book, r"for n in range(99): print(n, end='\r', flush=True)"))[
        "text"
    ] == "98"

    clearing = (
        "from IPython.display import *\nprint(1); clear_output(); print(2); clear_output(wait=True)"
    )
    assert (await run(canvas, book, clearing))["text"] == "2\n"
    assert (await run(canvas, book, f"{clearing}; print(3)"))["text"] == "3\n"
    first = await run(canvas, book, "h = display('old', display_id=True); h.display('old')")
    second = await run(canvas, book, "h.display('older'); display('other'); h.update('new')")
    texts = [
        it["data"]["text/plain"]["text"]
        for each in (first, second)
        for it in canvas.nodes[each["cell"]].data["outputs"]
    ]
    assert texts == ["'new'", "'new'", "'new'", "'other'"]


async def test_no_cell_stays_running_after_an_interrupt_a_restart_or_a_death(canvas, book):
    async def two_under_way():
        running = await start(canvas, book, HANG)
        await until(lambda: status_of(canvas, book) == "busy")
        waiting = asyncio.create_task(run(canvas, book, "x"))
        await until(lambda: len(canvas.nodes[book].data["queue"]) == 2)
        return running, waiting

    async def ended(running, waiting):
        assert (await waiting)["status"] == "aborted"
        await until(lambda: not canvas.nodes[book].data["queue"])
        return statuses(canvas, running)[0]

    await run(canvas, book, "x = 5")
    under_way = await two_under_way()
    await canvas.notebooks.interrupt(book)
    assert (await ended(*under_way), (await run(canvas, book, "x"))["text"]) == ("aborted", "5\n")

    with pytest.raises(errors.Timeout):
        await canvas.call("notebooks.execute", {"cell": under_way[0]}, timeout=0.3)
    old = await processes(canvas, book)

    under_way = await two_under_way()
    assert (await canvas.notebooks.restart(book))["status"] == "idle"
    assert await ended(*under_way) == "aborted"
    assert (await run(canvas, book, "x"))["error"].startswith("NameError")
    await until(lambda: is_gone(*old))

    for victim in (0, 1):
        own = await processes(canvas, book)
        running, waiting = await two_under_way()
        own[victim].kill()
        with pytest.raises(errors.KernelUnavailable, match="signal 9"):
            await waiting
        await until(lambda own=own: is_gone(*own) and status_of(canvas, book) == "dead")
        assert (statuses(canvas, running), canvas.nodes[book].data["queue"]) == (
            [("error", "aborted")[victim]],
            {},
        )


async def test_cells_run_in_order_until_one_fails_and_a_key_runs_one_once(canvas):
    made = await canvas.notebooks.create(sources=["a = [1]", "a += [3]", " ", "a.oops", "a = 0"])
    book, cells = made["notebook"], made["cells"]
    await canvas.notebooks.add_cell(book, "# Text", cell_type="markdown", index=0)
    await canvas.notebooks.move_cell(await canvas.notebooks.add_cell(book, "a += [2]"), 2)
    ran = await canvas.notebooks.execute_all(book)
    assert [each["status"] for each in ran] == ["ok", "ok", "ok", "error", "aborted"]
    assert [each["seq"] for each in ran] == sorted({each["seq"] for each in ran})
    for _ in range(2):
        assert (await canvas.call("notebooks.execute", {"cell": cells[1]}, key="once"))[
            "status"
        ] == "ok"
    assert (await run(canvas, book, "a"))["text"] == "[1, 2, 3, 3]\n"

    own = await processes(canvas, book)
    await canvas.remove_node(book, recursive=True)
    await until(lambda: is_gone(*own))
    await canvas.undo()
    assert "kernel" not in canvas.nodes[book].data


async def test_the_right_to_write_is_not_the_right_to_run(hub, canvas, book, slug):
    cell = await canvas.notebooks.add_cell(book, "1")
    entry = {"queue": {"e": {"seq": 1, "cell": cell, "source": "1", "batch": "b"}}}
    async with connect(hub.url, slug, token=sign("ada", "read", "write")) as writer:
        with pytest.raises(errors.AccessDenied):
            await writer.notebooks.execute(cell)
        with pytest.raises(errors.ValidationError, match="Only the hub can set"):
            await writer.update_node(book, data=entry)
        with pytest.raises(errors.ValidationError, match="Only the hub can set"):
            await writer.replace_text(book, "a.ipynb", field="path")
        copy = await writer.add_node(node_type="jupyter:notebook", data=entry | {"path": "a"})
        assert copy.data == {}

        queued = await canvas.notebooks.execute(cell, wait=False)
        await until(lambda: statuses(canvas, cell) == ["ok"])
        await writer.history.restore(queued["version"])
        assert writer.nodes[book].data["queue"] == {}
        kernel = canvas.nodes[book].data["kernel"]["id"]
        with pytest.raises(errors.AccessDenied):
            await writer.call(f"kernel-{kernel}.call_main", {"script": "", "arguments": {}})
        with pytest.raises(errors.AccessDenied):
            await writer.call("notebooks.renew_kernel", {"kernel": kernel, "notebook": book})


async def test_kernels_are_chosen_by_metadata_stop_when_idle_and_die_with_their_hub(
    start_hub, tmp_path
):
    argv = [sys.executable, "-c", "from ipykernel import kernelapp as k; k.main()"]
    for name, command in (("mine", [*argv, "-f", "{connection_file}"]), ("broken", ["false"])):
        (spec := tmp_path / "jupyter/kernels" / name).mkdir(parents=True)
        fields = {"argv": command, "display_name": name, "language": name, "env": {"OWN": name}}
        (spec / "kernel.json").write_text(json.dumps(fields))
    variables = {"JUPYTER_PATH": str(tmp_path / "jupyter"), "PASSED": "yes", "API_KEY": "no"}
    hub = start_hub(
        variables=variables, kernel_idle_timeout=2, max_kernels=1, kernel_variables="PASSED"
    )
    async with connect(hub.url, "w", token=TOKEN, create=True) as canvas:
        books = {
            it: (await canvas.notebooks.create(kernel=it))["notebook"]
            for it in ("mine", "broken", "julia")
        }
        for name, cause in (
            ("julia", "not installed. These kernels are installed: broken, mine"),
            ("broken", "status 1"),
        ):
            with pytest.raises(errors.KernelUnavailable, match=cause):
                await run(canvas, books[name], "1")
            await until(lambda: not psutil.Process(hub.process.pid).children())
        book = books["mine"]
        printed = await run(
            canvas, book, "import os; print(*map(os.getenv, ['OWN', 'PASSED', 'API_KEY']))"
        )
        assert printed["text"] == "mine yes None\n"
        own = await processes(canvas, book)
        await until(lambda: status_of(canvas, book) == "stopped" and is_gone(*own))
        await until(lambda: not psutil.Process(hub.process.pid).children())

        own, cell = await processes(canvas, book), await start(canvas, book, HANG)
        with pytest.raises(errors.KernelUnavailable, match="HUB_MAX_KERNELS"):
            await canvas.notebooks.launch(books["broken"])
        hub.stop(signal.SIGKILL)
        await until(lambda: is_gone(*own))
        hub.start()
        await until(lambda: status_of(canvas, book) == "dead")
        assert (statuses(canvas, cell), canvas.nodes[book].data["queue"]) == (["aborted"], {})


async def test_an_agent_started_by_hand_rides_out_the_hubs_absence(start_hub, tmp_path):
    hub = start_hub(max_kernels=0, kernel_lease=4)
    async with connect(hub.url, "w", token=TOKEN, create=True) as canvas:
        book = (await canvas.notebooks.create("Far"))["notebook"]
        variables = environment(url=hub.url, token=sign("ada", "read", "write", "execute"))
        command = [sys.executable, "-m", "hub", "kernel", "w", "far"]
        with subprocess.Popen(
            command, env=variables, cwd=tmp_path, stderr=subprocess.DEVNULL
        ) as agent:
            try:
                await until(lambda: status_of(canvas, book) == "idle")
                waiting = (
                    "import os, time; print(os.getenv('HUB_TOKEN'), flush=True)\n"
                    "while not os.path.exists('go'): time.sleep(0.01)\n"
                    "print('x' * 2000); os.mkdir('done')"
                )
                cell = await start(canvas, book, waiting)
                hub.stop(signal.SIGKILL)
                (tmp_path / "go").touch()
                await until((tmp_path / "done").exists)
                hub.start()
                await until(lambda: statuses(canvas, cell) == ["ok"])
                (output,) = await canvas.notebooks.resolve(canvas.nodes[cell].data["outputs"])
                assert output["text"] == f"None\n{'x' * 2000}\n"

                await canvas.notebooks.restart(book)
                assert (await run(canvas, book, "os"))["error"].startswith("NameError")
                cell = await start(canvas, book, HANG)
                agent.send_signal(signal.SIGSTOP)
                await until(lambda: status_of(canvas, book) == "dead")
                assert statuses(canvas, cell) == ["aborted"]
                agent.send_signal(signal.SIGCONT)
                await until(lambda: agent.poll() is not None)
            finally:
                agent.kill()


async def test_an_agent_started_by_hand_ends_with_its_starters_token(start_hub, tmp_path):
    hub, token = start_hub(max_kernels=0, kernel_lease=2), sign("ada", "read", "write", "execute")
    async with connect(hub.url, "w", token=TOKEN, create=True) as canvas:
        book = (await canvas.notebooks.create("Far"))["notebook"]
        with pytest.raises(errors.KernelUnavailable, match="hub kernel"):
            await canvas.notebooks.launch(book)
        async with connect(hub.url, "w", token=token) as ada:
            ticket = await ada.call("notebooks.attach", {"notebook": book})
            renewal = {"kernel": ticket["kernel"], "notebook": book}
            await ada.call("notebooks.renew_kernel", renewal)
        async with connect(hub.url, "w", token=ticket["token"]) as agent:
            with pytest.raises(errors.AccessDenied):
                await agent.call("notebooks.renew_kernel", renewal)
        await until(lambda: status_of(canvas, book) == "dead")


async def test_a_cell_outlasts_its_callers_socket_and_can_be_interrupted_twice(
    hub, canvas, book, slug
):
    source = (
        "import time\nfor _ in 'ab':\n    try:\n        print('up', flush=True)\n"
        "        time.sleep(600)\n    except KeyboardInterrupt:\n        pass"
    )
    cell = await canvas.notebooks.add_cell(book, source)

    def printed(count):
        return str(canvas.nodes[cell].data["outputs"]).count("up") == count

    wire = await join(hub, slug, create=False)
    request = {"requestId": slug, "operationId": "notebooks.execute", "input": {"cell": cell}}
    await wire.send({"type": "call.requested"} | request)
    await until(lambda: printed(1))
    wire.cut()

    async def is_aborted():
        return (await canvas.call("calls.get", {"request_id": slug}))["status"] == "aborted"

    await until_answer(is_aborted)
    assert canvas.nodes[book].data["queue"]
    await canvas.notebooks.interrupt(book)
    await until(lambda: printed(2))
    await canvas.notebooks.interrupt(book)
    assert (await run(canvas, book, "1 + 1"))["text"] == "2\n"


async def test_a_workflow_runs_scripts_and_cells_with_its_runners_rights(hub, canvas, book, slug):
    cell = await canvas.notebooks.add_cell(book, "print(n + 1)")
    script = "async def main(text):\n    print('hi')\n    return len(text)"
    dsl = flows.flow(
        "c",
        c=flows.step(
            "CodeExec",
            "n",
            script=script,
            arguments={"text": "sys.query"},
            outputs={"size": {"type": "Number"}},
        ),
        n=flows.step("Cell", "m", cell=cell, variables={"n": "{c@size}"}),
        m=flows.say("{c@printed}{n@text}"),
    )
    workflow = await flows.add(canvas, dsl)
    assert (await flows.follow(canvas, workflow, query="a'{\\")).said == ["hi\n5\n"]
    flaky = await canvas.notebooks.add_cell(book, "n += 1; assert n == 6; print(n)")
    again = flows.step("Cell", cell=flaky, max_retries=1, delay_after_error=0)
    assert (await flows.run(canvas, flows.flow("c", c=again))).outputs["text"] == "6\n"
    async with connect(hub.url, slug, token=sign("ada", "read", "write")) as writer:
        assert (await flows.follow(writer, workflow)).last[1]["code"] == "ACCESS_DENIED"
    for body, more, cause in [
        ("1 / 0", {}, "ZeroDivisionError"),
        ("['a']", {"outputs": {"r": {"type": "Array<Number>"}}}, "must be Array<Number>"),
        ("__import__('time').sleep(600)", {"timeout": 0.3}, "took over"),
        ("{1}", {}, "not JSON serializable"),
    ]:
        failing = flows.step("CodeExec", script=f"def main(): return {body}", **more)
        assert cause in (await flows.run(canvas, flows.flow("c", c=failing))).last[1]["message"]


async def test_an_end_that_another_report_took_along_is_still_waited_for():
    """Or the agent would find the cell in its replica's queue, and run it again."""
    awaited = []

    async def call(operation, input):
        await asyncio.sleep(0)
        return {"version": 7}

    async def wait_for_version(version):
        awaited.append(version)

    nodes = {"n": SimpleNamespace(data={"queue": {"1": {}, "2": {}}})}
    canvas = SimpleNamespace(call=call, wait_for_version=wait_for_version, nodes=nodes)
    reporter = Reporter(canvas, SimpleNamespace(kernel="k", notebook="n"))
    earlier, running = Execution("1", "a"), Execution("2", "b")

    async def end():
        running.end("ok")
        await reporter.report([running])

    await asyncio.gather(reporter.report([earlier, running]), end())
    assert awaited == [7, 7]
