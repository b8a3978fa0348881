"""No writer's runs crowd out another's, and no step works or grows without a bound."""

import asyncio
import re
from contextlib import AsyncExitStack

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hub.extensions.workflows.fairness import Slots
from hub.extensions.workflows.steps import lists, strings
from hub_client import connect
from hub_protocol import errors
from tests.conftest import backend_of
from tests.hub.extensions.workflows.conftest import Bot
from tests.support.flows import add, ask, flow, follow, operation, run, say, step, text
from tests.support.hub_process import TOKEN, HubProcess, sign
from tests.support.waiting import until, until_answer

ASKING = flow("q", q=ask("m", x="line"), m=say("went on"))


@pytest.fixture(scope="module")
def small_hub(request, tmp_path_factory):
    """Of 20, a member gets 4, a workspace 5 and an identity 10. Of 100, a member gets 20."""
    settings = {"max_live_runs": 20, "max_paused_runs": 20, "max_run_memory": 10_000_000}
    settings |= {"max_recorded_runs": 100, "max_conversations": 100} | backend_of(request)
    process = HubProcess(tmp_path_factory.mktemp("small"), **settings).start()
    try:
        yield process
        assert process.stop() == 0
        assert "Traceback" not in process.log
    finally:
        process.kill()


@pytest.fixture
async def join(small_hub, slug):
    """Its identities and workspaces are the test's own."""
    async with AsyncExitStack() as stack:

        async def join(name, workspace):
            token = TOKEN if name == "admin" else sign(f"{name}-{slug}", "read", "write")
            joining = connect(small_hub.url, f"{slug}-{workspace}", token=token, create=True)
            return await stack.enter_async_context(joining)

        yield join


@pytest.fixture
async def bot(join, slug):
    await (await join("admin", "bot")).serve((bot := Bot(slug.replace("-", ""))).spoke)
    return bot


async def test_runs_in_progress_are_limited_for_a_member_a_workspace_and_an_identity(join, bot):
    running = []

    async def fill(name, workspace, count):
        """Returns the limit that refuses one more."""
        client = await join(name, workspace)
        workflow = await add(client, flow("h", h=operation(bot.hold, {"tag": "x"})))
        running.extend(asyncio.create_task(follow(client, workflow)) for _ in range(count))
        await until(lambda: len(bot.held) == len(running))
        error = (await follow(client, workflow)).error
        assert (error.code, error.details["limit"] in error.message) == ("RATE_LIMITED", True)
        return error.details["limit"]

    assert await fill("eve", "a", 4) == "max_live_runs_per_member"
    assert await fill("ada", "a", 1) == "max_live_runs_per_workspace"
    assert await fill("eve", "b", 4) == "max_live_runs_per_member"
    assert await fill("eve", "c", 2) == "max_live_runs_per_identity"
    assert (await run(await join("ada", "d"), flow("m", m=say("served")))).said == ["served"]
    bot.release("x")
    assert not any(seen.error for seen in await asyncio.gather(*running))
    assert (await run(await join("eve", "a"), flow("m", m=say("again")))).said == ["again"]


async def test_by_default_200_waiting_runs_leave_room_for_others(model_hub, canvas, slug):
    await canvas.serve((bot := Bot(slug.replace("-", ""))).spoke)
    async with connect(model_hub.url, slug, token=sign("eve", "read", "write")) as eve:
        workflow = await add(eve, flow("h", h=operation(bot.hold, {"tag": "x"})))
        running = asyncio.gather(*(follow(eve, workflow) for _ in range(200)))
        await until(lambda: len(bot.held) == 200)
        assert (await follow(eve, workflow)).error.details["limit"] == "max_live_runs_per_member"
        assert (await run(canvas, flow("m", m=say("served")))).said == ["served"]
        bot.release("x")
        assert not any(seen.error for seen in await running)


async def test_a_pause_too_many_is_refused_and_deletes_no_other(join):
    ada, eve = await join("ada", "a"), await join("eve", "b")
    await follow(ada, hers := await add(ada, ASKING))
    workflow = await add(eve, ASKING)
    runs = [await follow(eve, workflow, conversation=str(each)) for each in range(25)]
    assert [seen.last[0] for seen in runs] == ["user_inputs"] * 4 + ["error"] * 21
    assert runs[-1].error.details == {"limit": "max_paused_runs_per_member", "value": 4}

    async def is_pruned():
        return len(await eve.workflows.list_runs(limit=100)) == 4 + 20

    await until_answer(is_pruned)
    assert (await follow(ada, hers, inputs={"x": "1"})).said == ["went on"]
    assert (await follow(eve, workflow, conversation="0", inputs={"x": "1"})).said == ["went on"]
    assert (await follow(eve, workflow)).last[0] == "user_inputs"


async def test_records_and_conversations_push_out_only_their_owners_oldest(join):
    ada, eve = await join("ada", "a"), await join("eve", "a")
    workflow = await add(ada, flow("m", m=say("hello")))
    hers = await follow(ada, workflow)
    runs = [await follow(eve, workflow, conversation=str(each)) for each in range(25)]

    async def turns():
        kept = (eve.workflows.get_conversation(workflow, str(each)) for each in range(25))
        return [each["turns"] for each in await asyncio.gather(*kept)]

    async def is_pruned():
        return len(await eve.workflows.list_runs(limit=100)) == 21 and sum(await turns()) == 20

    await until_answer(is_pruned)
    listed = [each["run"] for each in await eve.workflows.list_runs(limit=100)]
    assert listed == [seen.id for seen in (*runs[:4:-1], hers)]
    assert await turns() == [0] * 5 + [1] * 20
    assert (await ada.workflows.get_conversation(workflow))["turns"] == 1


async def test_the_memory_of_a_members_runs_is_limited_and_given_back(join, bot):
    eve, large = await join("eve", "a"), "x" * 400_000
    workflow = await add(eve, flow("h", h=operation(bot.hold, {"tag": "x"})))
    first = asyncio.create_task(follow(eve, workflow, query=large))
    await until(lambda: bot.held)
    refused = await follow(eve, workflow, query=large)
    assert refused.error.details["limit"] == "max_run_memory_per_member"
    assert (await run(await join("ada", "b"), flow("m", m=say("served")), query=large)).said
    bot.release("x")
    await first
    for _ in range(3):
        assert (await follow(eve, workflow, query=large)).error is None


MEGABYTE = "x" * 1_000_000
NESTED = "[" + "[]," * 300_000 + "[]]"
COPIES = {f"t{n}": text("{sys.query}" * 4, f"t{n + 1}" * (n < 19)) for n in range(20)}
TOO_MUCH = {
    "max_references": (flow("m", m=say("{sys.query}" * 5000)), ""),
    "max_value_bytes": (flow("t", t=text("{sys.query}" * 5)), MEGABYTE),
    "max_run_bytes": (flow("t0", **COPIES), MEGABYTE),
    "max_value_containers": (flow("m", m=say("{sys.query.0}")), NESTED),
    "max_step_size": (flow("m", m=step("Message", content=["a"], more=[[]] * 100_000)), ""),
    "max_step_read_bytes": (
        flow("o", o=operation("canvas.batch", {"commands": ["{sys.query}"] * 20})),
        MEGABYTE,
    ),
    "max_form_bytes": (flow("q", q=ask(**{f"field{n}": "line" for n in range(5000)})), ""),
    "max_sort_keys": (
        flow(
            "s", s=step("ListOperations", query="sys.query", operations="sort", sort_by="a," * 30)
        ),
        "[]",
    ),
}


@pytest.mark.parametrize("limit", TOO_MUCH)
async def test_a_step_that_asks_too_much_is_refused_by_the_limits_name(canvas, limit):
    dsl, query = TOO_MUCH[limit]
    try:
        error = (await run(canvas, dsl, query=query)).error
    except errors.LimitExceeded as refusal:
        error = refusal
    assert limit in error.message


async def test_work_past_its_budget_is_stopped_while_another_workspace_is_served(
    model_hub, canvas, slug
):
    tests = {"operator": "contains", "value": "y" * 100_000}
    slow = step("ListOperations", query="sys.query", operations="filter", filter=tests)
    workflow = await add(canvas, flow("s", s=slow))
    running = asyncio.create_task(follow(canvas, workflow, query=str([[1] * 300] * 1000)))
    async with connect(model_hub.url, f"{slug}-2", token=TOKEN, create=True) as other:
        assert (await run(other, flow("m", m=say("served")))).said == ["served"]
    assert "max_workflow_cpu_seconds" in (await running).error.message


async def test_a_table_of_10_000_rows_is_not_too_much(canvas):
    rows = [
        {"id": n, "name": f"Pump {n}", "tags": ["a", "b"], "bar": n % 97} for n in range(10_000)
    ]
    dsl = flow(
        "s",
        s=step("ListOperations", "f", query="begin@rows", operations="sort", sort_by="bar,name"),
        f=step(
            "DataOperations", "q", query="s@result", operations="select_keys", select_keys=["id"]
        ),
        q=ask("m", x="line"),
        m=say("{f@result.0.id} {s@last.bar}"),
    )
    paused = await follow(canvas, workflow := await add(canvas, dsl), inputs={"rows": rows})
    assert paused.error is None
    assert (await follow(canvas, workflow, inputs={"x": "1"})).said == ["0 96"]


async def test_a_workspace_never_takes_all_of_the_slots():
    slots, taken, done = Slots(3, 2), [], asyncio.Event()

    async def take(workspace):
        async with slots.taken(workspace):
            taken.append(workspace)
            await done.wait()

    taking = asyncio.gather(*map(take, "aaaaab"))
    await until(lambda: len(taken) == 3)
    assert taken == ["a", "a", "b"]
    done.set()
    await taking


@given(st.text("ab,", max_size=30), st.lists(st.text("ab,", min_size=1, max_size=3), min_size=1))
def test_splitting_in_parts_is_splitting(piece, delimiters):
    pattern = "|".join(sorted(delimiters, key=len, reverse=True))
    assert strings._split(pattern, piece * 200) == re.split(pattern, piece * 200)


@pytest.mark.parametrize("is_descending", [False, True])
def test_sorting_in_parts_is_stable(is_descending):
    items = [(n * 7919 % 100, n) for n in range(10_000)]
    expected = sorted(items, key=lambda it: it[0], reverse=is_descending)
    assert lists._sorted(items, lambda it: it[0], is_descending=is_descending) == expected
