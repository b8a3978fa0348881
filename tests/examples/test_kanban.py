"""The example extension's rules hold, by whichever way a change comes."""

import asyncio
import json
import re
from functools import partial

import httpx
import pytest

from hub_client import connect, errors
from tests.conftest import backend_of
from tests.support.edits import data, op
from tests.support.hub_process import ROOT, TOKEN, HubProcess, run_hub, sign
from tests.support.people import add, canvas, people
from tests.support.waiting import until_answer
from tests.support.wire import join
from tests.support.yjs import Typist

TICKET = {"title": "Oil the pump", "author": "ada"}


@pytest.fixture(scope="module")
def hub(request, tmp_path_factory, kanban_variables):
    options = {"variables": kanban_variables, "kanban_max_tickets": 20, **backend_of(request)}
    process = HubProcess(tmp_path_factory.mktemp("kanban"), **options).start()
    try:
        yield process
        assert process.stop() == 0
        assert "Traceback" not in process.log
    finally:
        process.kill()


@pytest.fixture
async def board(hub, slug):
    """Bob's area, at version 1, holds Ada's ticket."""
    ada, bob = await people(hub, slug, "ada", "bob")
    await add(bob, "area", node_type="area")
    await add(ada, "t", node_type="ticket", parent="area", data=TICKET)
    return ada, bob


def batch(*commands):
    return {"commands": [{"name": name, "payload": payload} for name, payload in commands]}


REMOVE = "remove_node", {"id": "t"}
REMOVALS = {
    "a command": REMOVE,
    "a batch": ("batch", batch(("add_node", {"id": "x"}), REMOVE, ("add_node", {"id": "y"}))),
    "replacing it": (
        "batch",
        batch(REMOVE, ("add_node", {"id": "t", "node_type": "ticket", "data": TICKET})),
    ),
    "a cascade": ("remove_node", {"id": "area", "recursive": True}),
    "clearing": ("clear_canvas", {}),
    "an import": ("import", {"document": {"nodes": [], "edges": []}, "replace": True}),
    "a revert": ("history.revert", {"actor": "ada", "version": 1}),
    "a restore": ("history.restore", {"version": 1}),
}


@pytest.mark.parametrize("way", REMOVALS)
async def test_only_its_author_removes_a_ticket(board, way):
    ada, bob = board
    name, input = REMOVALS[way]
    operation, before = name if "." in name else f"canvas.{name}", await canvas(ada)
    refusal = await bob.failure(operation, input)
    assert (refusal["code"], refusal["message"]) == (
        "REFUSED",
        "Only its author may remove a ticket.",
    )
    assert await canvas(ada) == before
    await ada.call(operation, input)
    assert await canvas(ada) != before


async def test_a_locked_ticket_holds_against_every_edit_and_against_undo_and_redo(board):
    ada, bob = board
    await bob.do("update_node", {"id": "t", "data": {"column": "doing"}})
    await bob.do("update_node", {"id": "t", "label": "Urgent"})
    await bob.do("undo")
    await ada.do("update_node", {"id": "t", "data": {"locked": True}})
    opened = await bob.call("canvas.open_text", {"id": "t", "field": "title"})
    typing = Typist(seed=opened["seed"], node="t", field="title").type(0, "Never ")
    before = await canvas(ada)
    unlock, lock = (("update_node", {"id": "t", "data": {"locked": it}}) for it in (False, True))
    for name, payload in (
        ("move_node", {"id": "t", "x": 5, "y": 5}),
        ("resize_node", {"id": "t", "width": 5, "height": 5}),
        ("reparent_node", {"id": "t", "parent": None}),
        ("remove_node", {"id": "area"}),
        ("edit_data", {"id": "t", "edits": [op("set", "column", value="done")]}),
        ("edit_text", typing),
        ("splice_text", {"id": "t", "field": "title", "text": "!"}),
        ("batch", batch(unlock, ("update_node", {"id": "t", "label": "Mine"}), lock)),
        ("undo", {}),
        ("redo", {}),
    ):
        refusal = await bob.do(name, payload)
        assert (refusal["code"], refusal["retryable"]) == ("REFUSED", False), name
    assert await canvas(ada) == before
    await ada.do(*unlock)
    await bob.do("edit_text", typing)
    assert (await data(ada, "t"))["title"] == "Never Oil the pump"


@pytest.mark.rules("U9")
@pytest.mark.parametrize("client", ["socket", "sdk"])
async def test_a_refused_undo_does_not_block_the_steps_before_it(hub, slug, board, client):
    async with connect(hub.url, slug, token=sign("cy", "read", "write")) as cy:
        await cy.add_node("note")
        await cy.update_node("t", label="Urgent")
        await board[0].do("update_node", {"id": "t", "data": {"locked": True}})
        undo = cy.undo if client == "sdk" else partial(cy.call, "canvas.undo")
        with pytest.raises(errors.Refused):
            await undo()
        await undo()
    nodes = (await canvas(board[0]))["nodes"]
    assert ("note" in nodes, nodes["t"]["label"]) == (False, "Urgent")


@pytest.mark.parametrize(
    ("name", "payload", "path"),
    [
        ("add_node", {"id": "u", "node_type": "ticket"}, "$.data.title"),
        ("update_node", {"id": "t", "data": {"column": "later"}}, "$.data.column"),
        ("update_node", {"id": "t", "data": {"locked": "yes"}}, "$.data.locked"),
        ("replace_text", {"id": "t", "field": "title", "text": "x" * 201}, "$.data.title"),
        ("edit_data", {"id": "t", "edits": [op("add", "comments", value=1)]}, "$.data.comments[0]"),
    ],
)
async def test_a_ticket_always_fits_its_schema(board, name, payload, path):
    refusal = await board[0].do(name, payload)
    assert (refusal["code"], refusal["details"]["errors"][0]["path"]) == ("VALIDATION_ERROR", path)


async def test_a_copy_belongs_to_whoever_made_it_and_an_undo_keeps_the_author(board):
    ada, bob = board
    await bob.do("add_node", {"id": "copy", "node_type": "ticket", "data": TICKET})
    assert (await data(ada, "copy"))["author"] == "bob"
    assert (await bob.do("update_node", {"id": "t", "data": {"author": "bob"}}))[
        "code"
    ] == "REFUSED"
    await bob.do("undo")
    await ada.do(*REMOVE)
    await bob.call("history.restore", {"version": 2})
    assert {id: it["data"] for id, it in (await canvas(ada))["nodes"].items()} == {
        "area": {},
        "t": TICKET,
    }


async def test_a_commenter_can_only_comment(hub, slug, board):
    cy = await join(hub, slug, token=sign("cy", "read", "write", scopes=["kanban:commenter"]))

    def comment(author):
        value = {"id": author, "author": author, "body": "Which oil?"}
        return "edit_data", {"id": "t", "edits": [op("insert", "comments", value=value)]}

    for name, payload in (
        comment("ada"),
        ("move_node", {"id": "area", "x": 1, "y": 1}),
        ("add_node", {"id": "x"}),
        ("add_edge", {"id": "e", "source": "t", "target": "area"}),
        ("batch", batch(comment("cy"), ("update_node", {"id": "t", "label": "Mine"}))),
    ):
        assert (await cy.do(name, payload))["code"] == "REFUSED", name
    assert (await cy.failure("kanban.create", {"title": "More"}))["code"] == "REFUSED"
    assert (await cy.do(*comment("cy")))["type"] == "DataEdited"
    await cy.do("undo")
    assert await data(cy, "t") == TICKET


async def test_simultaneous_calls_fill_a_column_exactly(hub, slug, board):
    headers = {"authorization": f"Bearer {TOKEN}"}
    async with httpx.AsyncClient(base_url=hub.url, headers=headers, trust_env=False) as web:
        input = {"workspace": slug, "title": "One more", "column": "doing"}
        calls = (web.post("/api/kanban/create", json=input, timeout=60) for _ in range(30))
        statuses = sorted(each.status_code for each in await asyncio.gather(*calls))
    assert statuses == [200] * 20 + [403] * 10
    assert len((await canvas(board[0]))["nodes"]) == 22


async def test_a_repeated_call_lands_once(board):
    ada, _ = board
    first, again = [
        await ada.call("kanban.create", {"title": "A"}, idempotencyKey="k") for _ in "ab"
    ]
    assert first == again
    other = await ada.failure("kanban.create", {"title": "B"}, idempotencyKey="k")
    assert other["code"] == "IDEMPOTENCY_CONFLICT"
    assert len((await canvas(ada))["nodes"]) == 3


async def moves_of(wire):
    return [(it["column"], it["actor"]) for it in (await wire.call("kanban.moves"))["moves"]]


async def wait_for_moves(wire, *expected):
    async def has_them():
        return await moves_of(wire) == [*expected]

    await until_answer(has_them)


async def test_moves_are_recorded_once_they_are_committed(board):
    ada, bob = board
    done = "update_node", {"id": "t", "data": {"column": "done"}}
    assert (await bob.do("batch", batch(done, ("remove_node", {"id": "none"}))))["type"] == "reject"
    await bob.do("update_node", {"id": "t", "data": {"column": "doing"}})
    await wait_for_moves(ada, ("doing", "bob"), ("todo", "ada"))


async def test_the_job_forgets_old_moves_and_disabling_keeps_the_rules(start_hub, kanban_variables):
    hub = start_hub(variables=kanban_variables)
    (ada,) = await people(hub, "w", "ada")
    ticket = await ada.call("kanban.create", {"title": "A"})
    await wait_for_moves(ada, ("todo", "ada"))

    def restart(**settings):
        assert hub.stop() == 0
        hub.settings |= settings
        return people(hub.start(), "w", "bob")

    (bob,) = await restart(disabled_extensions="kanban", kanban_keep_moves=0.001)
    assert (await bob.failure("kanban.moves"))["code"] == "OPERATION_NOT_FOUND"
    assert (await bob.do("remove_node", ticket))["code"] == "REFUSED"
    (bob,) = await restart(disabled_extensions=None, kanban_keep_moves=None)
    assert await moves_of(bob) == [("todo", "ada")]
    (bob,) = await restart(kanban_keep_moves=0.001)
    await wait_for_moves(bob)


def test_a_wrong_setting_stops_the_start_and_is_named(tmp_path, kanban_variables, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", kanban_variables["PYTHONPATH"])
    done = run_hub("serve", data=tmp_path, port=0, kanban_max_tickets=0)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "HUB_KANBAN_MAX_TICKETS" in done.stderr


async def test_its_command_adds_a_ticket(hub, slug, board, kanban_variables, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", kanban_variables["PYTHONPATH"])
    arguments = "kanban", "add", slug, "Order seals", "--json"
    done = await asyncio.to_thread(run_hub, *arguments, url=hub.url, token=TOKEN)
    assert (await data(board[0], json.loads(done.stdout)["id"]))["title"] == "Order seals"


def test_its_browser_module_is_served_without_a_token_and_its_source_is_not(hub):
    with httpx.Client(base_url=hub.url, trust_env=False) as web:
        listed = {
            it["name"]: it["module"] for it in web.get("/extensions.json").json()["extensions"]
        }
        module = web.get(listed["kanban"])
        assert module.headers["content-type"].startswith("text/javascript")
        assert "export default" in module.text
        assert listed["tables"] is None
        for path in ("kanban/..%2Fextension.py", "kanban/missing.js", "tables/rule.py"):
            assert web.get(f"/extensions/{path}").status_code == 404


def test_the_guide_quotes_the_example_as_it_is():
    guide = (ROOT / "docs/guides/writing-an-extension.md").read_text()
    example = ROOT / "examples/kanban"
    files = [example / "pyproject.toml", *example.glob("kanban/**/*")]
    source = "".join(it.read_text() for it in files if it.suffix in (".py", ".toml", ".js"))
    blocks = re.findall(r"^```(?:python|toml|js)\n(.*?)^```", guide, re.DOTALL | re.MULTILINE)
    assert blocks
    assert [line for block in blocks for line in block.splitlines() if line not in source] == []
