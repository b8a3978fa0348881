import asyncio

import pytest

from hub_client import connect
from tests.support.flows import (
    Seen,
    add,
    assign,
    flow,
    follow,
    operation,
    run,
    say,
    statuses,
    step,
    switch,
    text,
)
from tests.support.hub_process import sign
from tests.support.waiting import until

BROKEN = {"query": "sys.query", "operations": "nth", "n": 9, "strict": True}


def broken(to="", parent=None, **params):
    return step("ListOperations", to, parent, **BROKEN, **params)


def held(bot, tag, to="", parent=None, **params):
    return operation(bot.hold, {"tag": tag}, to, parent, **params)


def each(items, to="", parent=None, **gathered):
    outputs = {name: {"ref": ref} for name, ref in gathered.items()}
    return step("Iteration", to, parent, items_ref=items, outputs=outputs)


def background(canvas, workflow, **input):
    seen = Seen()
    return seen, asyncio.create_task(follow(canvas, workflow, seen, **input))


async def test_a_run_tells_its_events_in_order_and_is_a_tree_of_calls(canvas, slug):
    dsl = flow("a b", a=text("A", "m"), b=text("B", "m"), m=say("{a@result} and {b@result}"))
    seen = await follow(canvas, await add(canvas, dsl), options={"request_id": slug})
    assert [each["event"] for each in (seen[0], *seen[-5:])] == [
        *("workflow_started", "node_started", "message", "message_end", "node_finished"),
        "workflow_finished",
    ]
    assert len({(each["message_id"], each["created_at"], each["task_id"]) for each in seen}) == 1
    assert seen.outputs == {"content": "A and B"}
    assert seen.of("node_finished")[-1]["inputs"] == {"a@result": "A", "b@result": "B"}

    graph = await canvas.call("calls.export", {"request_id": slug})
    names = {n["key"]: n["attributes"]["input"].get("step", "run") for n in graph["nodes"]}
    edges = {
        (names[e["source"]], e["attributes"]["edgeType"], names[e["target"]])
        for e in graph["edges"]
    }
    assert edges == {
        *(("run", "triggered", key) for key in ("begin", "a", "b", "m")),
        *((key, "depends_on", "begin") for key in "ab"),
        *(("m", "depends_on", key) for key in "ab"),
    }


async def test_a_join_runs_once_after_uneven_branches_and_no_branch_waits_for_a_wave(canvas, bot):
    dsl = flow(
        "slow a",
        slow=held(bot, "slow", "join"),
        a=text("1", "b"),
        b=text("2", "c join"),
        c=held(bot, "far", "join"),
        join=say("{slow@result} {c@result}"),
    )
    seen, running = background(canvas, await add(canvas, dsl))
    await until(lambda: bot.held == ["slow", "far"])
    bot.release("far")
    await until(lambda: len(seen.of("node_finished")) == 4)
    assert "join" not in seen.started
    bot.release("slow")
    assert ((await running).said, seen.started.count("join")) == (["slow far"], 1)


async def test_a_step_waits_for_what_it_reads_though_no_edge_says_so(canvas, bot):
    dsl = flow("m slow", m=say("{slow@result}"), slow=held(bot, "x"))
    _, running = background(canvas, await add(canvas, dsl))
    await until(lambda: bot.held)
    bot.release("x")
    assert (await running).said == ["x"]


@pytest.mark.parametrize(("settings", "most"), [({}, 5), ({"max_parallel": 2}, 2)])
async def test_only_so_many_steps_run_at_once(canvas, bot, settings, most):
    steps = {tag: held(bot, tag) for tag in "abcdefg"}
    seen, running = background(
        canvas, await add(canvas, flow(" ".join(steps), None, settings, **steps))
    )
    await until(lambda: len(bot.held) == most)
    bot.release(bot.held[0])
    await until(lambda: len(bot.held) == most + 1)
    bot.release(*steps)
    await running
    at_once = peak = 0
    for event in seen:
        peak = max(
            peak,
            at_once := at_once + {"node_started": 1, "node_finished": -1}.get(event["event"], 0),
        )
    assert peak == most


async def test_a_branch_that_was_not_taken_is_skipped_and_reads_as_empty(canvas):
    dsl = flow(
        "s",
        s=switch("sys.query", "contains", "YES", "yes", "no"),
        yes=text("Y", "m"),
        no=text("N", "more"),
        more=text("M", "m"),
        m=say("[{yes@result}|{more@result}|{more@result.a[0]}]"),
    )
    seen = await run(canvas, dsl, query="oh yes")
    assert (seen.said, seen.started) == (["[Y||]"], ["begin", "s", "yes", "m"])
    found = await statuses(canvas, seen.id)
    assert (found["no"], found["more"], found["m"]) == ("skipped", "skipped", "completed")


async def test_each_pass_sees_its_own_item_and_iterations_nest(canvas):
    dsl = flow(
        "rows",
        rows=each("begin@rows", "m", all="cells@texts", marks="mark@result"),
        row=step("IterationItem", "cells s", "rows"),
        s=switch("index", "=", "0", "mark", parent="rows"),
        mark=text("first", parent="rows"),
        cells=each("item", parent="rows", texts="t@result"),
        cell=step("IterationItem", "t", "cells"),
        t=text("{row@index}.{index}={item}", parent="cells"),
        m=say("{rows@all} {rows@marks} {item}"),
    )
    workflow = await add(canvas, dsl)
    seen = await follow(canvas, workflow, inputs={"rows": [["a", "b"], [], ["c"]]})
    assert seen.said == ['[["0.0=a", "0.1=b"], [], ["2.0=c"]] ["first", null, null] {item}']
    assert (await follow(canvas, workflow, inputs={"rows": []})).said == ["[] [] {item}"]
    wrong = await follow(canvas, workflow, inputs={"rows": 5})
    assert "begin@rows must be a list" in wrong.last[1]["message"]


@pytest.mark.parametrize(
    ("ending", "passes"),
    [([], 5), ([{"variable": "", "operator": ""}], 5), ([("≥", 3)], 3), ([("=", 0)], 0)],
)
async def test_a_loop_tests_its_condition_before_every_pass(canvas, ending, passes):
    tests = [
        it if isinstance(it, dict) else {"variable": "l@n", "operator": it[0], "value": it[1]}
        for it in ending
    ]
    variables = [{"variable": "n", "type": "number", "value": "0"}, {"variable": ""}]
    dsl = flow(
        "l",
        l=step(
            "Loop", maximum_loop_count=5, loop_variables=variables, loop_termination_condition=tests
        ),
        i=step("LoopItem", "up", "l"),
        up=assign(("l@n", "+=", 1), parent="l"),
    )
    assert (await run(canvas, dsl)).outputs == {"n": passes}


async def test_a_cycle_goes_round_and_what_is_behind_it_waits(canvas):
    dsl = flow(
        "up side",
        {"n": 0},
        up=assign(("env.n", "+=", 1), to="s"),
        s=switch("env.n", "<", "3", "again", "m"),
        again=text("", "up"),
        side=text("side", "m"),
        m=say("{env.n} {side@result}"),
    )
    assert (await run(canvas, dsl)).said == ["3 side"]


async def test_no_route_and_no_default_gets_past_the_limit_on_steps(canvas):
    dsl = flow("a", None, {"max_steps": 9}, a=text("", "a", exception_method="comment"))
    seen = await run(canvas, dsl)
    assert (seen.last[0], seen.last[1]["code"], len(seen.started)) == (
        "error",
        "LIMIT_EXCEEDED",
        10,
    )
    seen = await run(canvas, flow("a", a=text("", "a")))
    assert "max_rounds" in seen.last[1]["message"]


async def test_a_value_that_keeps_doubling_is_stopped(canvas):
    dsl = flow("a", {"x": ["seed" * 99]}, a=assign(("env.x", "extend", "env.x"), to="a"))
    assert "max_value_bytes" in (await run(canvas, dsl)).last[1]["message"]


@pytest.mark.parametrize("policy", ["continue-running", "abort-dependents"])
async def test_a_failure_stops_its_dependents_and_by_its_policy_the_rest(canvas, bot, policy):
    dsl = flow(
        "gate other",
        None,
        {"failure_policy": policy},
        gate=held(bot, "gate", "bad"),
        bad=broken("join"),
        other=held(bot, "other", "m join"),
        m=say("went on"),
        join=say("never"),
    )
    seen, running = background(canvas, await add(canvas, dsl))
    await until(lambda: len(bot.held) == 2)
    bot.release("gate")
    await until(lambda: any(each["error"] for each in seen.of("node_finished")))
    if policy == "continue-running":
        bot.release("other")
    else:
        await until(lambda: bot.cancelled == ["other"])
    await running
    assert seen.said == (["went on"] if policy == "continue-running" else [])
    assert (seen.last[0], seen.last[1]["component_id"]) == ("error", "bad")
    assert (seen.error.code, seen.error.details["run"]) == ("WORKFLOW_FAILED", seen.id)
    assert len(seen.started) == len(seen.of("node_finished"))
    found = await statuses(canvas, seen.id)
    assert (found["bad"], found["join"]) == ("failed", "aborted")


async def test_retries_share_a_key_and_then_an_error_route_or_a_default_takes_over(canvas, bot):
    patient = {"max_retries": 2, "delay_after_error": 0}
    seen = await run(canvas, flow("a", a=operation(bot.flaky, {"failures": 2}, **patient)))
    assert (seen.outputs, len({*bot.keys})) == ({"result": 3}, 1)

    routed = {"exception_method": "goto", "exception_goto": ["sorry"]}
    dsl = flow(
        "a b",
        a=operation(bot.flaky, {"failures": 99}, "never", **patient, **routed),
        b=broken("sorry", exception_method="comment", exception_default_value="nothing"),
        never=say("never"),
        sorry=say("{a@_ERROR}, {b@result}"),
    )
    assert ((await run(canvas, dsl)).said, len(bot.keys)) == (["not yet, nothing"], 6)


async def test_a_failure_inside_takes_the_error_route_of_its_iteration(canvas):
    dsl = flow("e", e=each("begin@x"), i=step("IterationItem", "b", "e"), b=broken(parent="e"))
    dsl["components"]["e"]["obj"]["params"] |= {"exception_method": "goto", "exception_goto": "m"}
    dsl["components"]["m"] = say("{e@_ERROR}")
    assert (await run(canvas, dsl, inputs={"x": [1, 2]})).said == [
        "b failed: n is 9, and the list has 0 items"
    ]


async def test_a_step_has_its_time_out_and_a_run_its_deadline(canvas, bot):
    seen = await run(canvas, flow("a", a=held(bot, "a", timeout=0.05)))
    assert (seen.last[1]["code"], seen.last[1]["message"]) == (
        "TIMEOUT",
        "a failed: it took over 0.05 s",
    )
    workflow = await add(canvas, flow("b", b=held(bot, "b", exception_method="comment")))
    seen = await follow(canvas, workflow, options={"timeout": 1.5})
    assert (seen.last[0], seen.error.code) == ("error", "TIMEOUT")
    await until(lambda: bot.cancelled == bot.held)


@pytest.mark.parametrize("how", ["workflows.cancel", "calls.abort", "leaving"])
async def test_stopping_a_run_stops_its_work_and_it_ends_with_a_last_event(canvas, bot, slug, how):
    inner = held(bot, "x", "m", "e", max_retries=3, delay_after_error=0, exception_method="comment")
    dsl = flow(
        "e", e=each("begin@x"), i=step("IterationItem", "h", "e"), h=inner, m=say("no", parent="e")
    )
    workflow = await add(canvas, dsl)
    seen, running = background(canvas, workflow, inputs={"x": [1, 2]}, options={"request_id": slug})
    await until(lambda: bot.held and seen)
    if how == "leaving":
        running.cancel()
    else:
        await canvas.call(how, {"request_id": slug} if how == "calls.abort" else {"run": seen.id})
        assert (await running).last == ("workflow_finished", {"canceled": True, "outputs": {}})
    await until(lambda: bot.cancelled)
    assert (await canvas.workflows.cancel(seen.id))["status"] == "canceled"
    found = await statuses(canvas, seen.id)
    assert (found["e"], found["h"], "m" in found, bot.held) == ("aborted", "aborted", False, ["x"])


async def test_a_run_reads_the_canvas_once_and_a_drawn_workflow_needs_no_file(canvas, bot):
    await canvas.add_node("w", node_type="workflow:flow")
    await canvas.add_node("area", node_type="area", parent="w")
    for id, component, params in [
        ("start", "Begin", {}),
        ("wait", "Operation", {"operation": bot.hold, "input": {"tag": "x"}}),
        ("m", "Message", {"content": "old {wait@result}"}),
    ]:
        data = {"component": component, "params": params}
        await canvas.add_node(id, node_type="workflow:step", parent="area", data=data)
    await canvas.add_edge("start", "wait")
    await canvas.add_edge("wait", "m")
    _, running = background(canvas, "w")
    await until(lambda: bot.held)
    await canvas.update_node("m", data={"params": {"content": "new"}})
    bot.release("x")
    assert (await running).said == ["old x"]
    assert (await canvas.workflows.run_and_wait("w"))["messages"] == ["new"]
    with pytest.raises(Exception, match="dsl"):
        await canvas.call("workflows.run", {"workflow": "w", "dsl": {}})


async def test_a_reader_sees_the_progress_and_the_record_without_secrets(
    model_hub, canvas, bot, slug
):
    mint = operation("tokens.create", {"id": "guest"}, "a")
    workflow = await add(canvas, flow("t", t=mint, a=held(bot, "x", "m"), m=say("Take {t@token}")))
    async with connect(model_hub.url, slug, token=sign("ada", "read")) as reader:
        signals, heard = reader.signals(), []
        seen, running = background(canvas, workflow)
        async for signal in signals:
            heard.append((signal.name, signal.payload))
            if (signal.payload.get("step"), signal.payload.get("status")) == ("a", "running"):
                assert (await statuses(reader, seen.id))["t"] == "completed"
                bot.release("x")
            if (signal.name, signal.payload.get("status")) == ("WorkflowRun", "completed"):
                break
        record = await reader.workflows.get_run((await running).id)
        assert [each["run"] for each in await reader.workflows.list_runs(workflow)] == [seen.id]
    assert heard[-2][1]["content"] == record["messages"][0]["content"] == "Take [redacted]"
    assert "eyJ" in seen.said[0]
    assert "eyJ" not in str([heard, record])
    assert all(each["elapsed_time"] > 0 for each in record["steps"].values())


async def test_a_step_has_only_its_runners_rights(model_hub, canvas, slug):
    workflow = await add(canvas, flow("t", t=operation("tokens.create", {"id": "guest"})))
    async with connect(model_hub.url, slug, token=sign("ada", "read", "write")) as writer:
        assert (await follow(writer, workflow)).last[1]["code"] == "ACCESS_DENIED"
        assert (await follow(writer, "workflows.step")).error.code == "WORKFLOW_NOT_FOUND"


async def test_operations_pass_typed_values_and_a_workflow_can_be_a_step(canvas, bot):
    inner = await add(canvas, flow("d", d=operation(bot.double, {"number": "{begin@n}"})))
    dsl = flow(
        "w",
        w=operation("workflows.run_and_wait", {"workflow": inner, "inputs": {"n": 21}}, "n"),
        n=operation("canvas.add_node", {"id": "answer", "x": "{w@outputs.result}", "y": 0}),
    )
    assert (await run(canvas, dsl)).last[0] == "workflow_finished"
    await until(lambda: "answer" in canvas.nodes)
    assert canvas.nodes["answer"].x == 42


async def test_a_step_that_reads_a_failed_one_never_starts(canvas):
    dsl = flow("bad m free", bad=broken(), m=say("{bad@result}", "n"), n=say("n"), free=say("ok"))
    seen = await run(canvas, dsl)
    assert (seen.said, seen.last[0]) == (["ok"], "error")
    assert (await statuses(canvas, seen.id))["n"] == "aborted"
