import asyncio
import signal

import pytest

from hub_client import connect
from tests.support.flows import (
    Seen,
    add,
    ask,
    assign,
    flow,
    follow,
    operation,
    say,
    statuses,
    step,
    switch,
    text,
)
from tests.support.hub_process import TOKEN, sign
from tests.support.waiting import until

SUM = flow(
    "each",
    {"total": 0},
    each=step("Iteration", "m", items_ref="begin@names", outputs={"got": {"ref": "q@n"}}),
    item=step("IterationItem", "q", "each"),
    q=ask("add", "each", "How many {item}?", n="integer"),
    add=assign(("env.total", "+=", "{q@n}"), parent="each"),
    m=say("{each@got} make {env.total} for {sys.query}"),
)


async def test_a_pause_outlasts_a_restart_with_its_variables_and_a_crash_fails_a_run(
    start_hub, lab_variables
):
    hub = start_hub(variables=lab_variables)
    async with connect(hub.url, "w", token=TOKEN, create=True) as canvas:
        workflow = await add(canvas, SUM)
        first = await follow(canvas, workflow, query="Ada", inputs={"names": ["pumps", "valves"]})
        second = await follow(canvas, workflow, inputs={"n": "2"})
        assert [it.last[1]["tips"] for it in (first, second)] == [
            "How many pumps?",
            "How many valves?",
        ]
        assert not second.of("workflow_started")
        await canvas.remove_node(f"{workflow}/m")

        hanging = await add(canvas, flow("h", h=operation("lab.hang", {"tag": "x"})))
        cut = asyncio.create_task(follow(canvas, hanging, seen := Seen()))
        await until(lambda: "h" in seen.started)
        hub.stop(signal.SIGKILL)
        await cut
        hub.start()
        third = await follow(canvas, workflow, inputs={"n": 3})
        assert (third.said, third.id) == (["[2, 3] make 5 for Ada"], first.id)
        record = await canvas.workflows.get_run(seen.id)
        assert (record["status"], record["error"]["code"]) == ("failed", "SHUTTING_DOWN")
        assert (await canvas.workflows.get_conversation(workflow))["env"] == {"total": 5}

        unmodelled = await follow(
            canvas, await add(canvas, flow("a", a=step("LLM", max_retries=9)))
        )
        assert "HUB_MODEL_URL" in unmodelled.last[1]["message"]

        stopped = asyncio.create_task(follow(canvas, hanging, seen := Seen()))
        await until(lambda: "h" in seen.started)
        assert await asyncio.to_thread(hub.stop) == 0
        assert (await stopped).last[1]["code"] == "SHUTTING_DOWN"


async def test_a_loop_asks_again_on_every_pass_until_it_is_left(canvas):
    dsl = flow(
        "l",
        l=step("Loop", "m", maximum_loop_count=9, loop_variables=[{"variable": "n", "value": 0}]),
        i=step("LoopItem", "up", "l"),
        up=assign(("l@n", "+=", 1), to="q", parent="l"),
        q=ask("s", "l", word="line"),
        s=switch("q@word", "=", "stop", "out", "echo", "l"),
        out=step("ExitLoop", parent="l"),
        echo=text("{q@word}", parent="l"),
        m=say("{l@n} passes, {q@word}, [{echo@result}]"),
    )
    seen = await follow(canvas, workflow := await add(canvas, dsl))
    for word in ("a", "b", "stop"):
        assert seen.last[0] == "user_inputs"
        await follow(canvas, workflow, seen, inputs={"word": {"value": word, "type": "line"}})
    assert seen.said == ["3 passes, stop, []"]
    assert sorted(seen.started) == sorted(each["component_id"] for each in seen.of("node_finished"))


async def test_other_branches_finish_first_and_questions_come_one_at_a_time(canvas):
    dsl = flow(
        "a b c", a=ask("m", x="line"), b=ask("m", y="line"), c=say("c", "m"), m=say("{a@x}{b@y}")
    )
    seen = await follow(canvas, workflow := await add(canvas, dsl))
    assert (seen.said, (await statuses(canvas, seen.id))["b"]) == (["c"], "waiting")
    for _ in range(2):
        await follow(canvas, workflow, seen, inputs={key: key for key in seen.last[1]["inputs"]})
    assert seen.said == ["c", "xy"]


async def test_a_wrong_answer_leaves_it_paused_and_only_one_right_one_counts(canvas):
    workflow = await add(
        canvas, flow("q", q=ask("m", n="integer", ok="boolean"), m=say("{q@n} {q@ok}"))
    )
    paused = await follow(canvas, workflow)
    wrong = await follow(canvas, workflow, inputs={"n": "1.5"})
    assert (wrong, [it["path"] for it in wrong.error.details["errors"]]) == (
        [],
        ["$.inputs.n", "$.inputs.ok"],
    )
    answers = (
        follow(canvas, workflow, run=paused.id, inputs={"n": 0, "ok": "no"}) for _ in range(4)
    )
    outcomes = [it.error.code if it.error else it.said[0] for it in await asyncio.gather(*answers)]
    assert sorted(outcomes) == ["0 false", *["RUN_NOT_PAUSED"] * 3]


async def test_a_paused_run_is_cancelled_by_asking_or_by_the_next_run(canvas):
    workflow = await add(canvas, flow("q", q=ask(x="line")))
    inputs = {}, {}, {"inputs": {"x": "1"}, "restart": True}, {"conversation": "other"}
    first, second, _, seen = [await follow(canvas, workflow, **input) for input in inputs]
    assert first.id in second.of("workflow_started")[0]["warnings"][0]
    assert seen.of("workflow_started")[0]["warnings"] == []
    await canvas.workflows.cancel(seen.id)
    listed = await canvas.workflows.list_runs(workflow)
    assert [each["status"] for each in listed] == ["canceled", "paused", "canceled", "canceled"]
    assert (await statuses(canvas, seen.id))["q"] == "aborted"


@pytest.mark.parametrize("is_admin_first", [True, False])
async def test_an_answer_from_another_gains_no_rights_and_lends_none(
    model_hub, canvas, slug, is_admin_first
):
    dsl = flow(
        "q",
        q=ask("r", x="line"),
        r=operation("canvas.get_state", to="t"),
        t=operation("tokens.list"),
    )
    workflow = await add(canvas, dsl)
    async with connect(model_hub.url, slug, token=sign("ada", "read", "write")) as ada:
        starter, other = (canvas, ada) if is_admin_first else (ada, canvas)
        paused = await follow(starter, workflow)
        seen = await follow(other, workflow, run=paused.id, inputs={"x": "1"})
    assert (seen.last[1]["component_id"], seen.last[1]["code"]) == ("t", "ACCESS_DENIED")


async def test_each_conversation_keeps_its_own_history_and_variables(model_hub, canvas, slug):
    dsl = flow(
        "a",
        {"n": 0},
        a=assign(("env.n", "+=", 1), to="m"),
        m=say("{env.n}/{sys.conversation_turns}"),
    )
    workflow = await add(canvas, dsl)

    async def turn(client, **options):
        return (await client.workflows.run_and_wait(workflow, "hi", **options))["messages"][0]

    assert [await turn(canvas), await turn(canvas), await turn(canvas, conversation="b")] == [
        "1/1",
        "2/2",
        "1/1",
    ]
    async with connect(model_hub.url, slug, token=sign("ada", "read", "write")) as ada:
        assert await turn(ada) == "1/1"
    await asyncio.gather(*(turn(canvas) for _ in range(3)))
    talk = await canvas.workflows.get_conversation(workflow)
    assert (talk["turns"], talk["history"][:2]) == (5, [["user", "hi"], ["assistant", "1/1"]])
    await canvas.workflows.forget_conversation(workflow)
    assert await turn(canvas) == "1/1"


async def test_a_secret_stays_out_of_the_record_after_a_pause(canvas):
    dsl = flow("q", q=ask("m", x="line"), m=say("Using {begin@api_key}"))
    workflow = await add(canvas, dsl)
    await follow(canvas, workflow, inputs={"api_key": "opens-the-door"})
    wrong = await follow(canvas, workflow, inputs={"y": "1"})
    assert "no such field" in wrong.error.message
    seen = await follow(canvas, workflow, inputs={"x": "1"})
    assert seen.said == ["Using opens-the-door"]
    assert "opens-the-door" not in str(await canvas.workflows.get_run(seen.id))
