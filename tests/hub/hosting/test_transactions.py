import asyncio
import json

import pytest

from tests.support.edits import data
from tests.support.people import add, canvas, logged, people
from tests.support.waiting import until_answer
from tests.support.yjs import Typist


@pytest.fixture
async def ada(hub, slug):
    (wire,) = await people(hub, slug, "ada")
    await add(wire, "n")
    return wire


async def test_of_30_simultaneous_calls_each_sees_the_one_before(admin, ada, slug):
    async def count():
        await ada.do("move_node", {"id": "n", "x": 1, "y": 1})

    calls = (admin.call("probe.count", {"workspace": slug}) for _ in range(30))
    *counts, _ = await asyncio.gather(*calls, count())
    assert sorted(counts) == [[each] for each in range(1, 31)]
    assert await data(ada) == {"count": 30}


@pytest.mark.parametrize(
    ("how", "code", "words"),
    [
        ("raise", "RATE_LIMITED", "not now"),
        ("nested", "EXECUTION_ERROR", "is locked by the transaction"),
        ("in a read", "EXECUTION_ERROR", "is locked by the transaction or the read"),
        ("undeclared", "EXECUTION_ERROR", "declare the event Unknown"),
        ("misshapen", "EXECUTION_ERROR", "Counted"),
        ("undo", "EXECUTION_ERROR", "cannot run undo"),
    ],
)
async def test_a_transaction_that_fails_writes_nothing_and_says_why(ada, how, code, words):
    before = await canvas(ada)
    failure = await ada.failure("probe.count", {"how": how})
    assert (failure["code"], words in failure["message"]) == (code, True)
    assert await canvas(ada) == before
    assert await ada.call("probe.count") == [1]


async def test_each_transaction_of_a_repeated_call_lands_once(ada):
    replies = [await ada.call("probe.count", {"how": "twice"}, idempotencyKey="k") for _ in "ab"]
    assert replies == [[1, 2], [None, None]]
    assert [it["type"] for it in await logged(ada)].count("Counted") == 2


async def test_a_transaction_merges_with_typing_and_is_one_step_to_undo(ada):
    await ada.do("edit_text", (typist := Typist()).type(0, "typed "))
    await ada.call("probe.count", {"how": "type"})
    typist.take((await ada.call("canvas.open_text", {"id": "n"}))["update"])
    assert (typist.text, await data(ada, "new")) == ("typed ab", {"text": "ab"})
    await ada.do("undo")
    assert {id: it["data"] for id, it in (await canvas(ada))["nodes"].items()} == {
        "n": {"text": "typed "}
    }


@pytest.mark.parametrize(
    ("input", "status", "code"),
    [
        ({"id": "n", "label": "x", "expected_version": 0}, 409, "VERSION_CONFLICT"),
        ({"id": "gone", "label": "x"}, 404, "NODE_NOT_FOUND"),
    ],
)
async def test_the_hubs_own_error_from_a_nested_call_passes_through(
    web, ada, slug, input, status, code
):
    body = {"workspace": slug, "operation": "canvas.update_node", "input": input}
    reply = await web.post("/api/probe/forward", json=body)
    assert (reply.status_code, reply.json()["code"]) == (status, code)


async def test_a_secret_setting_is_kept_out_of_the_call_graph(ada, slug):
    assert await ada.call("probe.tell_key", requestId=slug) == "it is open-sesame-42"
    graph = await until_answer(lambda: ada.call("calls.export", {"request_id": slug}))
    assert "it is " in json.dumps(graph)
    assert "sesame" not in json.dumps(graph)
