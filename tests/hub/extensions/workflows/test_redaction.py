"""After a redaction or an erase, nothing that workflows keep has the text."""

import asyncio

import pytest

from hub_client import connect_calls
from tests.support.flows import add, ask, assign, flow, follow, operation, say
from tests.support.hub_process import TOKEN
from tests.support.remains import places_of
from tests.support.waiting import until


def quoting(workspace, then="", **more):
    """It puts the whole canvas in its steps' outputs, a message and a variable."""
    return flow(
        "g",
        {"kept": ""},
        g=operation("canvas.get_state", {"workspace": workspace}, "k"),
        k=assign(("env.kept", "overwrite", "{g@result}"), to="m"),
        m=say("{g@result}", then),
        **more,
    )


async def quote_everywhere(client, workspace, bot, secret):
    """Returns a finished run, a paused one, and the task of one in progress."""
    done = await follow(client, await add(client, quoting(workspace)), query=secret)
    question = ask(tips="{g@result}", x="line")
    paused = await follow(client, await add(client, quoting(workspace, "q", q=question)))
    waiting = await add(client, quoting(workspace, "h", h=operation(bot.hold, {"tag": "x"})))
    running = asyncio.create_task(follow(client, waiting))
    await until(lambda: bot.held)
    assert secret in done.said[0]
    return done, paused, running


@pytest.mark.parametrize("kind", ["node", "edge"])
async def test_a_redaction_empties_runs_and_conversations(model_hub, canvas, bot, slug, kind):
    secret = f"secret of {slug}"
    for id in "ab":
        await canvas.add_node(id, x=0, y=0)
    await canvas.add_edge("a", "b", id="a")
    await canvas.call(f"canvas.update_{kind}", {"id": "a", "label": secret})
    done, paused, running = await quote_everywhere(canvas, slug, bot, secret)
    await canvas.call(f"canvas.update_{kind}", {"id": "a", "label": ""})
    assert places_of(model_hub, secret)

    async with connect_calls(model_hub.url, token=TOKEN) as admin:
        await admin.call("history.redact", {"workspace": slug, kind: "a"})
        await running
        assert not places_of(model_hub, secret)
        runs = (await admin.call("workflows.list_runs", {"workspace": slug}))["runs"]
        assert [(it["status"], it["redacted"]) for it in runs] == [
            ("canceled", True),
            ("canceled", True),
            ("completed", True),
        ]
        record = await admin.call("workflows.get_run", {"workspace": slug, "run": done.id})
        assert (record["actor"], record["steps"], record["messages"]) == ("admin", {}, [])
        again = {"workspace": slug, "workflow": record["workflow"]}
        assert (await admin.call("workflows.run_and_wait", again))["status"] == "completed"
    assert paused.last[0] == "user_inputs"


async def test_an_erase_leaves_no_run_and_no_conversation(model_hub, canvas, bot, slug):
    await canvas.add_node("a", x=0, y=0, label=(secret := f"secret of {slug}"))
    *_, running = await quote_everywhere(canvas, slug, bot, secret)
    async with connect_calls(model_hub.url, token=TOKEN) as admin:
        await admin.call("workspaces.delete", {"workspace": slug})
        await admin.call("workspaces.erase", {"workspace": slug})
    await running
    assert not places_of(model_hub, secret)


async def test_another_workspace_loses_only_the_runs_that_may_quote_it(
    model_hub, canvas, bot, slug
):
    source, secret = f"{slug}-2", f"secret of {slug}"
    await canvas.call("workspaces.create", {"workspace": source})
    node = {"workspace": source, "id": "a"}
    await canvas.call("canvas.add_node", node | {"x": 0, "y": 0, "label": secret})
    inner = {"workflow": await add(canvas, quoting(source))}
    await follow(canvas, await add(canvas, flow("n", n=operation("workflows.run_and_wait", inner))))
    *_, running = await quote_everywhere(canvas, source, bot, secret)
    apart = await add(canvas, flow("q", q=ask("m", x="line"), m=say("went on")))
    await follow(canvas, apart)

    await canvas.call("canvas.remove_node", node)
    await canvas.call("history.redact", {"workspace": source, "node": "a"})
    assert (await running).last[1]["canceled"]
    assert not places_of(model_hub, secret)
    assert (await follow(canvas, apart, inputs={"x": "1"})).said == ["went on"]
