"""What a revoked token has queued or started in a notebook ends with it."""

from hub_client import connect
from tests.support.hub_process import TOKEN, sign
from tests.support.notebooks import run, start, status_of
from tests.support.tokens import verdicts
from tests.support.waiting import until

RIGHTS = "read", "write", "execute"
# `hub serve`, in which the job that reacts to revocations is always too late.
WITHOUT_THE_JOB = """
import asyncio, sys
from hub.api.tokens import TokenChecker
from hub.cli import main

TokenChecker.watch = lambda *_: asyncio.Event().wait()
sys.argv[1:] = ["serve"]
main()
"""


async def test_a_revoked_tokens_cells_are_aborted_and_those_of_others_run(hub, canvas, book, slug):
    await run(canvas, book, "import time; ran = []")
    async with connect(hub.url, slug, token=sign(slug, *RIGHTS)) as eve:
        running = await start(eve, book, "print('up', flush=True); time.sleep(600)")
        await run(eve, book, "ran.append('eve')", wait=False)
    async with connect(hub.url, slug, token=sign("ada", *RIGHTS)) as ada:
        await run(ada, book, "ran.append('ada')", wait=False)
    await canvas.call("tokens.revoke", {"actor": slug})
    assert (await run(canvas, book, "ran"))["text"] == "['ada']\n"
    assert canvas.nodes[running].data["execution"]["status"] == "aborted"


async def test_an_agent_never_finds_a_revoked_cell_after_it_has_reported(start_own):
    hub = start_own(program=("-c", WITHOUT_THE_JOB))
    async with connect(hub.url, "w", token=TOKEN, create=True) as canvas:
        book = (await canvas.notebooks.create())["notebook"]
        ticket = await canvas.call("notebooks.attach", {"notebook": book})
        first, last = [await run(canvas, book, "1", wait=False) for _ in range(2)]
        ended = {"id": first["execution"], "cell": first["cell"], "status": "ok", "outputs": []}
        reports = {
            "report_kernel": ({"status": "idle", "name": "python3"}, [first, last]),
            "report_execution": (ended | {"execution_count": 1, "elapsed": 0}, [last]),
        }
        async with connect(hub.url, "w", token=ticket["token"]) as agent:
            for name, (report, left) in reports.items():
                async with connect(hub.url, "w", token=(token := sign(name, *RIGHTS))) as eve:
                    await run(eve, book, "2", wait=False)
                await canvas.call("tokens.revoke", {"token": token})
                about = {"kernel": ticket["kernel"], "notebook": book}
                recorded = await agent.call(f"notebooks.{name}", about | report)
                await agent.wait_for_version(recorded["version"])
                assert {*agent.nodes[book].data["queue"]} == {it["execution"] for it in left}


async def test_a_kernel_on_another_machine_and_its_tokens_end_with_their_user(
    hub, canvas, book, slug
):
    async with connect(hub.url, slug, token=(token := sign(slug, *RIGHTS))) as eve:
        ticket = await eve.call("notebooks.attach", {"notebook": book})
        renewal = {"kernel": ticket["kernel"], "notebook": book}
        tokens = ticket, await eve.call("notebooks.renew_kernel", renewal)
    assert await verdicts(hub, *tokens) == ["ok"] * 2
    await canvas.call("tokens.revoke", {"token": token})
    assert await verdicts(hub, *tokens) == ["TOKEN_REVOKED"] * 2
    await until(lambda: status_of(canvas, book) == "stopped")
