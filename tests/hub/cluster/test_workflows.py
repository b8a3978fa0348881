import asyncio

from hub_client import connect
from tests.support.flows import Seen, add, ask, flow, follow, operation, say
from tests.support.hub_process import TOKEN, sign
from tests.support.remains import places_of
from tests.support.waiting import until, until_answer

HANGING = flow("h", h=operation("lab.hang", {"tag": "x"}))


async def test_a_run_is_watched_answered_and_stopped_from_another_server(pair, slug):
    async with (
        connect(pair[0].url, slug, token=TOKEN, create=True) as here,
        connect(pair[1].url, slug, token=TOKEN) as there,
    ):
        signals = there.signals()
        workflow = await add(here, flow("q", q=ask("m", x="line"), m=say("{sys.query} {q@x}")))
        await follow(here, workflow, query="a\0", conversation="\0")
        async for signal in signals:
            if signal.payload.get("status") == "paused":
                break
        answered = await follow(there, workflow, inputs={"x": "b"}, conversation="\0")
        assert answered.said == ["a\0 b"]
        assert (await here.workflows.get_conversation(workflow, "\0"))["turns"] == 1

        running = asyncio.create_task(follow(here, await add(here, HANGING), seen := Seen()))
        await until(lambda: "h" in seen.started)
        assert (await there.workflows.cancel(seen.id))["status"] == "canceled"
        assert (await running).last[1]["canceled"]


async def test_a_run_on_a_killed_server_reads_as_failed_and_others_go_on(
    start_servers, lab_variables
):
    servers = start_servers(2, variables=lab_variables)
    async with (
        connect(servers[0].url, "w", token=TOKEN, create=True) as here,
        connect(servers[1].url, "w", token=TOKEN) as there,
    ):
        workflow, lost, kept = await add(here, HANGING), Seen(), Seen()
        running = asyncio.gather(follow(here, workflow, lost), follow(there, workflow, kept))
        await until(lambda: "h" in lost.started and "h" in kept.started)
        servers[0].kill()

        async def has_failed():
            return (await there.workflows.get_run(lost.id))["status"] == "failed"

        await until_answer(has_failed)
        assert (await there.workflows.cancel(kept.id))["status"] == "canceled"
        await running


async def test_a_grant_a_revocation_and_a_redaction_hold_on_another_server(pair, slug):
    secret = f"secret of {slug}"
    async with (
        connect(pair[0].url, slug, token=TOKEN, create=True) as here,
        connect(pair[1].url, slug, token=TOKEN) as there,
    ):
        async with connect(pair[0].url, slug, token=sign(slug, "read", "write")) as writer:
            workflow = await add(
                writer, flow("q", q=ask("t", x="line"), t=operation("tokens.list"))
            )
            revoked = await follow(writer, workflow)
        grant = (await there.workflows.validate(workflow))["rights"]["grant"]
        await follow(here, workflow, grant=grant)
        assert (await follow(there, workflow, inputs={"x": secret})).error is None

        await here.call("tokens.revoke", {"actor": slug})
        assert (await there.workflows.get_run(revoked.id))["status"] == "canceled"

        hanging = await add(here, HANGING)
        running = asyncio.create_task(follow(here, hanging, seen := Seen(), query=secret))
        await until(lambda: "h" in seen.started)
        assert "workflow_runs" in places_of(pair[0], secret)
        await there.call("history.redact", {"workspace": slug, "node": workflow})
        assert (await running).error is not None
        assert not {"workflow_runs", "workflow_conversations"} & places_of(pair[0], secret)
