import asyncio
import json
import threading
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hub.extensions.workflows.reasoning import ReasoningFilter
from tests.support.flows import Seen, add, flow, follow, run, say, statuses, step
from tests.support.model import KEY, calls, cut, refuses, says
from tests.support.pdfs import report
from tests.support.waiting import until


def chat(component="LLM", **params):
    return flow("a", a=step(component, "m", delay_after_error=0, **params), m=say("<{a@content}>"))


def tool(component, name, **params):
    return {"component_name": component, "name": name, "params": params}


def results(request):
    return [each["content"] for each in request["messages"] if each["role"] == "tool"]


async def test_an_answer_is_shown_as_it_is_written_and_the_next_turn_has_its_history(
    canvas, model, slug
):
    model.script(slug, says("Hel", gate := threading.Event(), "lo"))
    settings = {"temperature": "0.2", "temperatureEnabled": True, "top_p": 0.5}
    workflow = await add(canvas, chat(sys_prompt="Be brief.", llm_id="gpt@Other", **settings))
    running = asyncio.create_task(follow(canvas, workflow, seen := Seen(), query=slug))
    await until(lambda: seen.of("message"))
    assert seen.of("message")[0]["content"] == "<Hel"
    gate.set()
    assert (await running).said == ["<Hello>"]
    assert seen.last[1]["usage"] == {
        "prompt_tokens": 7,
        "completion_tokens": 3,
        "total_tokens": 10,
        "calls": 1,
    }
    assert seen.outputs == {"content": "<Hello>"}

    await canvas.update_node(f"{workflow}/a", data={"params": {"llm_id": "large@default@Other"}})
    await follow(canvas, workflow, query="more")
    first, second = model.asked(slug)
    assert (first["model"], first["temperature"], "top_p" in first) == ("small", 0.2, False)
    assert (first["headers"]["authorization"], second["model"]) == (f"Bearer {KEY}", "large")
    assert [each["content"] for each in second["messages"]] == [
        "Be brief.",
        slug,
        "<Hello>",
        "more",
    ]


async def test_a_429_is_waited_out_but_not_for_ever(canvas, model, slug):
    busy = refuses(429, '{"error": {"message": "slow down"}}', retry_after=0)
    model.script(slug, busy, busy, says("ok"), *[busy] * 3)
    assert (await run(canvas, chat(), query=slug)).said == ["<ok>"]
    assert "429: slow down" in (await run(canvas, chat(), query=slug)).last[1]["message"]
    assert len(model.asked(slug)) == 6


@pytest.mark.parametrize("cleanly", [True, False])
async def test_a_cut_stream_is_a_failure_and_its_retry_shows_nothing_twice(
    canvas, model, slug, cleanly
):
    model.script(slug, cut("Hal", cleanly=cleanly))
    seen = await run(canvas, chat(), query=slug)
    assert (seen.last[0], seen.last[1]["code"], seen.said) == ("error", "MODEL_FAILED", [])

    for again, is_reset in ((["H", "alf", " done"], False), (["Whole"], True)):
        model.script(slug, cut("Hal", gate := threading.Event(), cleanly=cleanly), says(*again))
        workflow = await add(canvas, chat(max_retries=1))
        running = asyncio.create_task(follow(canvas, workflow, seen := Seen(), query=slug))
        await until(lambda seen=seen: seen.of("message"))
        gate.set()
        assert (await running).said == [f"<{''.join(again)}>"]
        assert any("reset" in each for each in seen.of("message")) == is_reset


@pytest.mark.parametrize(
    ("reply", "words", "tries"),
    [
        (
            refuses(401, json.dumps({"error": {"message": f"bad key {KEY}"}})),
            "bad key [redacted]",
            1,
        ),
        (refuses(503, "<h1>down</h1>"), "503", 2),
        ([{"error": {"message": f"overloaded {KEY}"}}], "overloaded [redacted]", 2),
        (["{not json"], "not a chat completion", 2),
        (refuses(200, "<html>"), "cut off", 2),
    ],
)
async def test_a_refusal_names_its_cause_and_never_the_key(
    canvas, model, slug, reply, words, tries
):
    model.script(slug, reply, reply)
    seen = await run(canvas, chat(max_retries=1), query=slug)
    assert words in seen.last[1]["message"]
    assert (KEY in str(seen), len(model.asked(slug))) == (False, tries)


async def test_model_calls_are_capped_across_runs_and_a_stop_hangs_up(canvas, model, slug):
    model.script(slug, *[says(threading.Event())] * 5)
    workflow, all_seen = await add(canvas, chat()), [Seen() for _ in range(5)]
    await until(lambda: not model.live)
    running = [asyncio.create_task(follow(canvas, workflow, it, query=slug)) for it in all_seen]
    await until(lambda: all("a" in it.started for it in all_seen) and model.live == 3)
    assert model.most_live == 3  # Later, the mock may see a new call before an old one's end.
    for seen in all_seen:
        await canvas.workflows.cancel(seen.id)
    await asyncio.gather(*running)
    await until(lambda: not model.live)


@pytest.mark.parametrize(
    ("answer", "wanted"),
    [("It is Not urgent.", "calm"), ("<think>spam spam</think>URGENT", "run"), ("?", "bin")],
)
async def test_the_category_that_the_model_names_is_followed(canvas, model, slug, answer, wanted):
    names = {"urgent": "run", "not urgent ": "calm", "spam": "bin"}
    categories = {name: {"examples": "one\ntwo", "to": to} for name, to in names.items()}
    messages = {to: say(to) for to in names.values()}
    model.script(slug, says(answer))
    dsl = flow(
        "c", c=step("Categorize", query="sys.query", category_description=categories), **messages
    )
    assert (await run(canvas, dsl, query=slug)).said == [wanted]


async def test_a_structured_answer_is_checked_and_asked_for_again(canvas, model, slug):
    schema = {"type": "object", "properties": {"n": {"type": "integer"}}, "required": ["n"]}
    model.script(slug, says('{"n": "x"}'), says('```json\n{"n": 4}\n```'))
    asking = step("LLM", outputs={"structured": schema}, max_retries=1, delay_after_error=0)
    assert (await run(canvas, flow("a", a=asking), query=slug)).outputs["structured"] == {"n": 4}


async def test_an_agent_uses_operations_and_another_agent_and_remembers(canvas, model, bot, slug):
    helper = tool("Agent", "Helper", sys_prompt=f"helper-{slug[2:]}", operations=[bot.double])
    adder = tool("Operation", "Add", operation="canvas.add_node", input={"label": "fixed"})
    workflow = await add(canvas, chat("Agent", tools=[helper, adder], max_retries=1))
    double = f"{bot.double.replace('.', '_')}_0"
    model.script(f"helper-{slug[2:]}", calls((double, {"number": 21})), says("It is 42"))
    wrong = {"id": "n", "label": "mine", "workspace": "other"}
    model.script(
        slug,
        calls(("Helper_0", {"user_prompt": "Double 21"}), ("canvas_add_node_1", wrong)),
        refuses(500),
        calls(("nothing", {}), ("Helper_0", "{oops"), ("canvas_add_node_1", {"id": "n"})),
        says("Done"),
    )
    seen = await follow(canvas, workflow, query=slug)
    assert (seen.said, seen.started) == (["<Done>"], ["begin", "a", "m"])
    first, *_, last = model.asked(f'"{slug}"')
    assert (
        not {"workspace", "label"}
        & first["tools"][1]["function"]["parameters"]["properties"].keys()
    )
    assert results(model.asked(f"helper-{slug[2:]}")[1]) == ["42"]
    told = results(last)
    assert told[0] == "It is 42"
    assert all(
        word in text for word, text in zip(("such", "JSON", "NODE_EXISTS"), told[2:], strict=True)
    )
    assert canvas.nodes["n"].label == "fixed"
    assert len(await statuses(canvas, seen.id)) == 5

    await follow(canvas, workflow, query="again")
    assert "It is 42" in model.asked(f'"{slug}"')[-1]["messages"][0]["content"]


async def test_an_agent_must_answer_after_its_last_round(canvas, model, slug):
    model.script(slug, *[calls(("workflows_list_0", ""))] * 2, says("Enough"))
    seen = await run(canvas, chat("Agent", operations=["workflows.list"], max_rounds=2), query=slug)
    assert (seen.said, ["tools" in it for it in model.asked(slug)]) == (
        ["<Enough>"],
        [True, True, False],
    )


async def test_a_message_cites_passages_that_verify_and_no_invented_one(canvas, model, slug):
    await canvas.documents.ingest(report(), name="report.pdf")
    dsl = chat(sys_prompt="Use {r@formalized_content}", prompts=slug)
    dsl["components"]["begin"]["downstream"] = ["r"]
    dsl["components"]["r"] = step("Retrieval", "a", top_n=2, empty_response="Nothing")
    model.script(slug, says("1.5 bar [ID:0] [ID:77]"))
    seen = await follow(
        canvas, workflow := await add(canvas, dsl), query="pump runs when open readings"
    )
    chunks = seen.of("message_end")[0]["reference"]["chunks"]
    assert [(each["id"], each["cited"]) for each in chunks] == [(0, True), (1, False)]
    assert (await canvas.documents.verify(chunks[0]["source_ref"]))["verified"]
    assert (
        "[ID:0] report.pdf, page 1\nThe pump runs at 1.5 bar"
        in model.asked(slug)[0]["messages"][0]["content"]
    )

    assert "reference" not in (await follow(canvas, workflow, query="zebra")).of("message_end")[0]
    assert model.asked(slug)[1]["messages"][0]["content"] == "Use Nothing"

    model.script(slug, calls(("Search_0", {"query": "readings"})), says("Fine [ID:0]"))
    outcome = await canvas.workflows.run_and_wait(
        await add(canvas, chat("Agent", tools=[tool("Retrieval", "Search")])), slug
    )
    assert outcome["chunks"][0]["source_ref"]["page"] == 2


async def test_an_agent_runs_without_a_tool_for_running_its_own_code(canvas, slug):
    seen = await run(canvas, chat("Agent", tools=[tool("CodeExec", "Code")]), query=slug)
    assert seen.said == [f"<You said: {slug}>"]
    assert "cannot be a tool" in str(seen.of("workflow_started"))


async def test_a_models_thoughts_are_neither_shown_nor_passed_on(canvas, model, slug):
    model.script(slug, says("\n<th", "ink>Is it <b>?</", "think>\n", "\nYes, <think> is a tag."))
    seen = await run(canvas, chat(), query=slug)
    assert seen.said == ["<Yes, <think> is a tag.>"]
    assert "Is it" not in json.dumps(seen)


@given(st.lists(st.sampled_from(["<think>", "</think>", "<", " ", "a"])).map("".join), st.data())
def test_thoughts_are_found_wherever_the_pieces_are_cut(text, data):
    cuts = [0, *sorted(data.draw(st.sets(st.integers(0, len(text))))), len(text)]
    thoughts = ReasoningFilter()
    shown = "".join(thoughts.answer_in(text[start:end]) for start, end in pairwise(cuts))
    is_thinking = text.lstrip().startswith("<think>")
    expected = text.partition("</think>")[2].lstrip() if is_thinking else text
    assert shown + thoughts.rest() == expected


async def test_an_endpoint_is_held_to_the_schema_if_it_can_be(canvas, model, slug):
    schema = {"type": "object", "properties": {"city": {"type": "string"}}}
    model.script(slug, refuses(400, "unknown field response_format"), says('{"city": "Rome"}'))
    seen = await run(canvas, flow("a", a=step("LLM", outputs={"structured": schema})), query=slug)
    first, second = model.asked(slug)
    assert first["response_format"]["json_schema"]["schema"] == schema
    assert ("response_format" in second, seen.outputs["structured"]) == (False, {"city": "Rome"})
