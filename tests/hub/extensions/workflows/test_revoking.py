"""A run stops with the token of whoever started it."""

import asyncio

import pytest

from hub_client import connect
from tests.support.flows import add, ask, flow, follow, operation, say
from tests.support.hub_process import sign
from tests.support.tokens import make
from tests.support.waiting import until, until_answer
from tests.support.web import browser


def held(bot):
    return {
        "h": operation(bot.hold, {"tag": "x"}, "n"),
        "n": operation("canvas.add_node", {"id": "late", "x": 0, "y": 0}),
    }


async def has_stopped(canvas, bot):
    async def is_over():
        return (await canvas.workflows.list_runs())[0]["status"] in ("failed", "canceled")

    await until(lambda: bot.cancelled)
    await until_answer(is_over)
    return "late" not in canvas.nodes


@pytest.mark.parametrize("gateway", ["socket", "http"])
async def test_a_run_in_progress_stops(model_hub, canvas, bot, slug, gateway):
    workflow, token = await add(canvas, flow("h", **held(bot))), await make(canvas, slug, slug)
    async with (
        connect(model_hub.url, slug, token=token["token"]) as starter,
        browser(model_hub, token["token"]) as web,
    ):
        input = {"workspace": slug, "workflow": workflow}
        running = asyncio.create_task(
            web.post("/api/workflows/run_and_wait", json=input)
            if gateway == "http"
            else follow(starter, workflow)
        )
        await until(lambda: bot.held)
        await canvas.call("tokens.revoke", {"actor": slug})
        assert await has_stopped(canvas, bot)
        await running


@pytest.mark.parametrize("is_listed_first", [True, False])
async def test_a_paused_run_cannot_be_answered(model_hub, canvas, slug, is_listed_first):
    workflow = await add(canvas, flow("q", q=ask("m", x="line"), m=say("went on")))
    token = await make(canvas, slug)
    async with connect(model_hub.url, slug, token=token["token"]) as starter:
        paused = await follow(starter, workflow)
    await canvas.call("tokens.revoke", {"token_id": token["token_id"]})
    if is_listed_first:
        assert (await canvas.workflows.list_runs())[0]["status"] == "canceled"
    async with connect(model_hub.url, slug, token=sign("ada", "read", "write")) as again:
        answered = await follow(again, workflow, run=paused.id, inputs={"x": "1"})
    assert answered.error.code == "RUN_NOT_PAUSED"
    assert (await canvas.workflows.get_run(paused.id))["status"] == "canceled"


async def test_a_run_that_another_has_answered_stops(model_hub, canvas, bot, slug):
    workflow = await add(canvas, flow("q", q=ask("h", x="line"), **held(bot)))
    async with connect(model_hub.url, slug, token=sign(slug, "read", "write")) as starter:
        paused = await follow(starter, workflow)
    running = asyncio.create_task(follow(canvas, workflow, run=paused.id, inputs={"x": "1"}))
    await until(lambda: bot.held)
    await canvas.call("tokens.revoke", {"actor": slug})
    assert await has_stopped(canvas, bot)
    assert "was revoked" in (await running).error.message
