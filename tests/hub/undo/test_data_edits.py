import asyncio

import pytest

from hub.storage.history import HistoryReader
from hub_client import EditData, MoveNode, connect, errors
from tests.support.edits import data, edit, op, skipped
from tests.support.hub_process import sign
from tests.support.in_process import room
from tests.support.people import add, node, people
from tests.support.proxy import Proxy
from tests.support.waiting import until

X, Y, Z = ({"id": each} for each in "xyz")
ADA = sign("ada", "read", "write")


@pytest.fixture
async def pair(hub, slug):
    ada, bob = await people(hub, slug, "ada", "bob")
    await add(bob, "n", data={"l": [X, Y], "s": ["a"], "n": 10, "t": "Be brief."})
    return ada, bob


@pytest.mark.rules("U5")
@pytest.mark.parametrize(
    ("hers", "his", "field", "left", "is_skipped"),
    [
        (op("increment", "n", by=1), op("increment", "n", by=5), "n", 15, False),
        (op("increment", "m", by=1), op("increment", "m", by=5), "m", 5, False),
        (op("increment", "n", by=1), op("set", "n", value=0), "n", 0, True),
        (op("insert", "l", value=1), op("insert", "l", value=2, before=0), "l", [2, X, Y], False),
        (op("insert", "m", value=Z), op("insert", "m", value=X), "m", [X], False),
        (
            op("insert", "l", value=Z),
            op("set", "l", "z", "v", value=1),
            "l",
            [X, Y, Z | {"v": 1}],
            True,
        ),
        (op("remove", "l", "y"), op("insert", "l", value=Z, before=0), "l", [Z, X, Y], False),
        (op("move", "l", "x"), op("insert", "l", value=Z), "l", [X, Y, Z], False),
        (op("set", "l", 1, "v", value=1), op("remove", "l", 0), "l", [Y], False),
        (op("set", "l", "x", "v", value=1), op("remove", "l", "x"), "l", [Y], True),
        (op("set", "n", value=1), op("set", "n", value=2), "n", 2, True),
        (op("add", "s", value="b"), op("add", "s", value="c"), "s", ["a", "c"], False),
        (op("add", "s", value="b"), op("add", "s", value="b"), "s", ["a", "b"], True),
        (op("discard", "s", value="a"), op("add", "s", value="a"), "s", ["a"], False),
        (
            op("merge", "t", base="Be brief.", value="Be brief. And kind."),
            op("merge", "t", base="Be brief.", value="Please: Be brief."),
            "t",
            "Please: Be brief.",
            False,
        ),
    ],
)
async def test_an_undo_takes_back_my_edit_and_leaves_yours(
    pair, hers, his, field, left, is_skipped
):
    ada, bob = pair
    mine = await edit(ada, hers)
    await edit(bob, his)
    undone = await ada.do("undo", {"step": [mine["id"]]})
    assert (await data(ada))[field] == left
    assert [actor for _, actor in skipped(undone)] == ["bob"] * is_skipped


async def test_a_revert_takes_back_a_bots_edits_from_among_anothers(pair):
    bot, bob = pair
    for n in range(3):
        for wire, name in ((bot, "bot"), (bob, "bob")):
            await edit(wire, op("increment", "n", by=1), op("insert", "s", value=f"{name}{n}"))
            await wire.do("move_node", {"id": "n", "x": n, "y": len(name)})
    await bob.call("history.revert", {"actor": "ada", "version": 1})
    assert [(await data(bob))[each] for each in "ns"] == [13, ["a", "bob0", "bob1", "bob2"]]


async def test_a_merged_label_goes_back_by_word(pair):
    ada, bob = pair
    await bob.do("update_node", {"id": "n", "label": "Pump"})
    await ada.do("update_node", {"id": "n", "label": "Pump house", "label_base": "Pump"})
    await bob.do("update_node", {"id": "n", "label": "Old Pump", "label_base": "Pump"})
    for way, label in (("undo", "Old Pump"), ("redo", "Old Pump house")):
        await ada.do(way)
        assert (await node(ada, "n"))["label"] == label


@pytest.mark.rules("U6")
async def test_each_stack_has_its_own_steps_and_the_actor_has_them_all(pair):
    ada, _ = pair

    async def after(way, **fields):
        answer = await ada.do(way, **fields)
        return answer.get("code") or (await data(ada))["s"][1:]

    for value, stack in (("a1", "a"), ("b1", "b"), ("a2", "a"), ("b2", "b")):
        await edit(ada, op("insert", "s", value=value), stack=stack)
    assert await after("undo", stack="a") == ["a1", "b1", "b2"]
    await edit(ada, op("insert", "s", value="kept"), stack="a", undoable=False)
    assert await after("redo", stack="b") == "NOTHING_TO_UNDO"
    assert await after("redo", stack="a") == ["a1", "b1", "a2", "b2", "kept"]
    assert await after("undo", stack="a") == ["a1", "b1", "b2", "kept"]
    assert await after("undo") == ["a1", "b1", "kept"]
    assert await after("undo") == ["a1", "kept"]
    assert await after("undo", stack="b") == "NOTHING_TO_UNDO"
    assert await after("undo", stack="a") == ["kept"]
    assert await after("undo") == "NOTHING_TO_UNDO"


@pytest.mark.rules("U7")
async def test_an_undo_that_names_its_step_takes_no_other(pair):
    ada, _ = pair
    first, second = [await edit(ada, op("increment", "n", by=by)) for by in (1, 2)]
    assert (await ada.do("undo", {"step": ["refused"]}))["code"] == "NOTHING_TO_UNDO"
    undo = await ada.do("undo", {"step": ["refused", second["id"]]})
    assert (await ada.do("undo", {"step": [second["id"]]}))["code"] == "NOTHING_TO_UNDO"
    await ada.do("redo", {"step": [undo["id"]]})
    await ada.do("undo", {"step": [first["id"]]})
    assert (await data(ada))["n"] == 12


@pytest.mark.parametrize("is_nested", [False, True])
async def test_a_node_that_comes_back_without_its_area_keeps_its_place(pair, is_nested):
    ada, bob = pair
    await add(bob, "outer", x=200, y=300)
    place = {"parent": "outer", "x": 300, "y": 200} if is_nested else {"x": 500, "y": 500}
    await add(bob, "area", **place)
    since = (await add(bob, "card", parent="area", x=10, y=10))["version"]
    await ada.do("remove_node", {"id": "card"})
    await bob.do("remove_node", {"id": "outer" if is_nested else "area", "recursive": True})
    await ada.do("undo")
    places = [await node(ada, "card")]
    await ada.do("remove_node", {"id": "card"})
    await ada.call("history.restore", {"version": since, "nodes": ["card"]})
    places.append(await node(ada, "card"))
    assert [(it["parent"], it["x"], it["y"]) for it in places] == [(None, 510, 510)] * 2


@pytest.mark.rules("U8")
async def test_a_client_knows_what_it_can_undo_from_the_start(hub, slug, pair):
    async with connect(hub.url, slug, token=ADA) as first:
        assert (first.can_undo, first.can_redo) == (False, False)
        for by in (1, 2):
            await first.data("n").increment("n", by)
        await first.undo()
    async with connect(hub.url, slug, token=ADA) as second:
        assert (second.can_undo, second.can_redo) == (True, True)
        await second.undo()
        assert (second.can_undo, second.nodes["n"].data["n"]) == (False, 10)
        await second.redo()
        await second.redo()
        assert (second.can_undo, second.can_redo) == (True, False)


async def test_a_session_undoes_its_own_commands_and_calls(hub, slug, pair):
    async with (
        connect(hub.url, slug, token=ADA, undo_scope="session") as one,
        connect(hub.url, slug, token=ADA, undo_scope="session") as other,
    ):
        await one.data("n").increment("n", 1)
        written = await one.call("canvas.add_node", {"id": "called"})
        await one.execute(MoveNode(id="n", x=9, y=9), undoable=False)
        await other.data("n").increment("n", 5)
        await one.wait_for_version(written["version"])
        await one.undo()
        await one.undo()
        assert ([*one.nodes], one.nodes["n"].data["n"], one.nodes["n"].x) == (["n"], 15, 9)
        assert (one.can_undo, other.can_undo, other.can_redo) == (False, True, False)
        with pytest.raises(errors.NothingToUndo):
            await one.undo()


@pytest.mark.rules("R8")
async def test_undos_show_offline_and_one_of_a_refused_edit_takes_nothing_else(hub, slug, pair):
    _, bob = pair
    async with (
        Proxy(hub) as proxy,
        connect(proxy.url, slug, token=ADA, undo_scope="session") as ada,
    ):
        await ada.data("n").increment("n", 1)
        await ada.add_node("card")
        proxy.drops_requests = proxy.drops_replies = True
        await edit(bob, op("remove", "l", "x"))
        writes = [await ada.submit(EditData(id="n", edits=[op("set", "l", "x", "v", value=1)]))]
        writes.append(asyncio.create_task(ada.remove_node("card")))
        await until(lambda: "card" not in ada.nodes)
        writes.append(asyncio.create_task(ada.undo()))
        await until(lambda: "card" in ada.nodes)
        writes.append(asyncio.create_task(ada.undo()))
        await until(lambda: ada.nodes["n"].data["l"] == [X, Y])
        proxy.cut()
        outcomes = await asyncio.gather(*writes, return_exceptions=True)
        codes = [getattr(each, "code", None) for each in outcomes]
        assert codes == ["PATH_NOT_FOUND", None, None, "NOTHING_TO_UNDO"]
        assert ("card" in ada.nodes, ada.nodes["n"].data["n"]) == (True, 11)


@pytest.mark.parametrize("is_shared", [False, True])
async def test_what_an_undo_reads_does_not_grow_with_the_undos_before_it(monkeypatch, is_shared):
    lines, read = HistoryReader.lines, []

    def counted(*arguments, **options):
        return (read.append(line.version) or line for line in lines(*arguments, **options))

    monkeypatch.setattr(HistoryReader, "lines", counted)
    command = "edit_data", {"id": "n", "edits": [op("increment", "n", by=1)]}
    async with room() as hub:
        await hub.do("bob", "add_node", {"id": "n"})
        for _ in range(300):
            await hub.do("ada", *command)
        if is_shared:
            await hub.do("bob", *command)
        for _ in range(300):
            await hub.do("ada", "undo")
        assert hub.mirror.nodes["n"].data == ({"n": 1} if is_shared else {})
    assert len(read) < 300 * 15


P, Q = {"name": "p", "v": 0}, {"name": "q", "v": 10}


async def revert(wire, actor, version):
    return await wire.call("history.revert", {"actor": actor, "version": version})


@pytest.mark.rules("U5")
async def test_what_a_revert_took_back_is_not_taken_back_again(pair):
    ada, bob = pair
    await edit(ada, op("increment", "n", by=2))
    await edit(bob, op("increment", "n", by=5), op("insert", "s", value="a"))
    first = await revert(ada, "bob", 1)
    assert first["reversal"]["actor"] == "bob"
    await revert(ada, "bob", 1)
    assert [(await data(ada))[each] for each in "ns"] == [12, ["a"]]
    assert skipped(await bob.do("undo")) == [("data", "ada")]
    assert [(await data(ada))[each] for each in "ns"] == [12, ["a"]]


async def test_a_revert_that_was_undone_or_was_of_another_does_not_count(hub, slug, pair):
    ada, bob = pair
    (cy,) = await people(hub, slug, "cy")
    await edit(bob, op("increment", "n", by=5))
    await edit(cy, op("increment", "n", by=100))
    await revert(ada, "cy", 1)
    await revert(ada, "bob", 1)
    assert (await data(ada))["n"] == 10
    await ada.do("undo")
    assert skipped(await bob.do("undo")) == []
    assert (await data(ada))["n"] == 10


@pytest.mark.parametrize(
    "hers", [op("increment", "n", by=5), op("remove", "s", 0), op("insert", "s", value="a")]
)
async def test_what_a_restore_took_back_is_not_taken_back_again(pair, hers):
    ada, bob = pair
    before = await data(ada)
    await edit(ada, hers)
    await bob.call("history.restore", {"version": 1})
    await ada.do("undo")
    assert await data(ada) == before


@pytest.mark.parametrize(
    "his",
    [
        [op("set", "l", 0, "v", value=0)],
        [op("remove", "l", "x"), op("insert", "l", value=X | {"v": 0}, before=0)],
        None,
    ],
)
async def test_an_increment_stays_if_the_number_was_replaced_in_any_way(pair, his):
    ada, bob = pair
    await edit(ada, op("increment", "l", "x", "v", by=5))
    if his is None:
        await bob.do("remove_node", {"id": "n"})
        await add(bob, "n", data={"l": [X | {"v": 0}]})
    else:
        await edit(bob, *his)
    assert skipped(await ada.do("undo")) == [("data.l.x.v", "bob")]
    assert (await data(ada))["l"][0]["v"] == 0


@pytest.mark.rules("U6")
@pytest.mark.parametrize("last", [{}, {"stack": "tab"}])
async def test_a_step_undone_on_its_own_stack_is_gone_from_the_actors(pair, last):
    ada, _ = pair
    await edit(ada, op("increment", "n", by=5), stack="tab")
    await edit(ada, op("increment", "n", by=100))
    await ada.do("undo", stack="tab")
    await ada.do("undo")
    assert (await ada.do("undo", **last))["code"] == "NOTHING_TO_UNDO"
    assert (await data(ada))["n"] == 10


@pytest.mark.parametrize(
    ("his", "left"),
    [
        ([op("move", "k", 0)], [Q, P]),
        ([op("remove", "k", 1), op("insert", "k", value=Q, before=0)], [Q, P]),
        ([op("set", "k", value=[Q, P | {"v": 5}])], [Q, P]),
        ([op("increment", "k", 0, "v", by=1)], [P | {"v": 1}, Q]),
        ([op("increment", "k", 0, "v", by=1), op("move", "k", 0)], [Q, P | {"v": 6}]),
    ],
)
async def test_an_undo_never_changes_another_item_of_a_list_without_ids(pair, his, left):
    ada, bob = pair
    await edit(bob, op("set", "k", value=[P, Q]))
    await edit(ada, op("increment", "k", 0, "v", by=5))
    await edit(bob, *his)
    undone = await ada.do("undo")
    assert (await data(ada))["k"] == left
    assert bool(skipped(undone)) == (left[1]["v"] == 6)


@pytest.mark.parametrize("lanes", ["n", "other"])
@pytest.mark.parametrize("his", ["votes", "moves it on", "does nothing"])
async def test_undoing_a_move_between_lists_leaves_the_item_in_one(pair, lanes, his):
    ada, bob = pair
    await add(bob, "other")
    moving = [("n", op("remove", "l", "x")), (lanes, op("insert", "doing", value=X))]
    commands = [{"name": "edit_data", "payload": {"id": id, "edits": [it]}} for id, it in moving]
    await ada.do("batch", {"commands": commands})
    if his == "votes":
        await edit(bob, op("increment", "doing", "x", "votes", by=1), id=lanes)
    elif his == "moves it on":
        await edit(bob, op("remove", "doing", "x"), op("insert", "done", value=X), id=lanes)
    undone = await ada.do("undo")
    lists = await data(ada, lanes) | await data(ada)
    holders = [it for it in ("l", "doing", "done") if "x" in [c["id"] for c in lists.get(it, ())]]
    assert holders == [{"votes": "doing", "moves it on": "done", "does nothing": "l"}[his]]
    assert bool(skipped(undone)) == (his != "does nothing")
