import json

import pytest

from hub_client import Table, connect, errors, row_handle, table_data
from hub_protocol.merging import resolve_edits
from tests.support.edits import PUMP, op
from tests.support.hub_process import TOKEN, sign
from tests.support.models import fmu
from tests.support.vectors import each_case

SPEEDS = [["Speed", "100 rad/s"], ["Speed", "150 rad/s"], ["Other", "1 rad/s"]]


@pytest.fixture
async def ada(hub, slug):
    async with connect(hub.url, slug, token=TOKEN, create=True) as client:
        yield client


@pytest.fixture
async def bob(hub, slug, ada):
    async with connect(hub.url, slug, token=sign("bob", "read", "write")) as client:
        yield client


async def level(*clients):
    for client in clients:
        await client.wait_for_version(max(each.version for each in clients))
    return clients[0].table("t").read().grid()


async def make(data, ada, *others):
    await ada.add_node("t", node_type="table", data=data)
    await level(ada, *others)
    return [each.table("t") for each in (ada, *others)]


@each_case("tables")
def test_vector(case):
    data = case["data"]
    for name, *given in case.get("steps", []):
        table = Table(data)
        place = given.pop() if name.startswith(("insert", "move")) else {}
        if name == "set_cell":
            edits = table.set_cells([given])
        elif name == "insert_row":
            edits = table.insert_rows(dict([given]), **place)
        elif name == "remove_row":
            edits = table.remove_rows(given)
        else:
            edits = getattr(table, name)(*given, **place)
        _, data = resolve_edits(data, edits)
    table = Table(data)
    assert ([[*each] for each in table.columns], table.grid()) == (case["columns"], case["grid"])
    assert table.row_ids == case.get("row_ids", table.row_ids)


async def test_edits_made_from_one_view_of_a_table_without_ids_all_land(ada, bob):
    await make(PUMP, ada, bob)
    seen = Table(PUMP)
    flow, head, power = seen.row_ids
    for client, edits in (
        (bob, seen.remove_rows([flow])),
        (ada, seen.set_cells([(head, "value", 31)])),
        (bob, seen.set_cells([(power, "key", "Watts")])),
        (ada, seen.insert_rows({"a": {"key": "A"}}, after=flow)),
        (bob, seen.insert_rows({"b": {"key": "B"}})),
        (ada, seen.set_heading("key", "Name")),
        (bob, seen.set_heading("value", "Value")),
    ):
        await client.edit_data("t", edits)
    assert await level(ada, bob) == [["Head", "31"], ["Watts", "4"], ["A", ""], ["B", ""]]
    assert ada.nodes["t"].data["columns"] == ["Name", "Value"]
    with pytest.raises(errors.PathNotFound):
        await ada.edit_data("t", seen.set_cells([(flow, "value", 13)]))


@pytest.mark.rules("G2")
async def test_two_cells_of_one_wide_row_are_edited_and_undone_apart(ada, bob):
    hers, his = await make(table_data([["a", "1", "2"]], ["Name", "Min", "Max"]), ada, bob)
    await hers.set_cell(0, 1, "x")
    await his.set_cell(0, 2, "y")
    await level(ada, bob)
    row = ada.nodes["t"].data["rows"][0]
    assert (row["value"], [cell["text"] for cell in row["cells"]]) == ("x | y", ["a", "x", "y"])
    assert (await ada.undo()).skipped == []
    assert ada.nodes["t"].data["rows"][0]["value"] == "1 | y"
    await ada.redo()
    await bob.undo()
    await level(ada, bob)
    assert ada.nodes["t"].data["rows"][0]["value"] == "x | 2"
    # A program that knows only `value` has changed another cell.
    await bob.update_node("t", data={"rows": [row | {"value": "p | q"}]})
    await hers.set_cell(0, 2, "z")
    assert await level(ada, bob) == [["a", "p", "z"]]


@pytest.mark.parametrize("data", [PUMP, table_data([["a", "1", "2"], ["b", "3", "4"]], [*"xyz"])])
async def test_every_step_of_editing_can_be_undone_and_redone(ada, data):
    (table,) = await make(data, ada)
    grids = [table.read().grid(with_headings=True)]
    for step in (
        lambda: table.set_cell(0, 1, "new"),
        lambda: table.add_column("Unit", id="u", after=0),
        lambda: table.set_cell(1, "u", "mm"),
        lambda: table.add_row(["c", "m", "5"], before=0),
        lambda: table.move_column("u"),
        lambda: table.set_heading(0, "Name"),
        lambda: table.remove_column("value"),
        lambda: table.move_row(0),
        lambda: table.remove_column("u"),
        lambda: table.remove_row(0),
    ):
        await step()
        grids.append(table.read().grid(with_headings=True))
    assert not {"new", "mm"} & set(json.dumps(ada.nodes["t"].data).split('"'))
    for way, expected in (
        (ada.undo, grids[-2::-1]),
        (ada.redo, grids[1:]),
        (ada.undo, grids[-2::-1]),
    ):
        for grid in expected:
            assert (await way()).skipped == []
            assert table.read().grid(with_headings=True) == grid
    await ada.undo()
    assert "t" not in ada.nodes


async def test_an_undo_leaves_a_row_or_a_column_that_another_has_used(ada, bob):
    hers, his = await make(PUMP, ada, bob)
    row, column = await hers.add_row(["New"]), await hers.add_column("Unit")
    await level(ada, bob)
    await his.set_cell(0, column, "l/s")
    await bob.add_edge("t", "t", source_handle=row_handle(row))
    for _ in range(2):
        assert [each.actor for each in (await ada.undo()).skipped] == ["bob"]
    assert (await level(ada, bob))[::3] == [["Flow", "12", "l/s"], ["New", "", ""]]


async def test_a_cell_of_a_removed_column_is_refused_and_a_program_can_fill_it_again(ada, bob):
    _, his = await make(PUMP, ada, bob)
    seen = Table(PUMP)
    await his.remove_column("value")
    with pytest.raises(errors.PathNotFound):
        await ada.edit_data("t", seen.set_cells([(seen.row_ids[0], "value", 1)]))
    assert await level(ada, bob) == [["Flow"], ["Head"], ["Power"]]
    await ada.update_node("t", data=PUMP)
    assert await level(ada, bob) == seen.grid()


@pytest.mark.parametrize("width", [2, 10])
async def test_one_cell_of_10_000_rows_takes_under_1_kb_of_log(hub, slug, ada, width):
    rows = table_data([[f"cell {n}"] * width for n in range(10_000)])["rows"]
    (table,) = await make({"rows": [row | {"id": None} for row in rows]}, ada)
    await table.set_cell(5000, 1, "edited")
    await ada.undo()
    sizes = [len(json.dumps(each)) for each in hub.logged_events(slug)[1:]]
    assert len(sizes) == 2
    assert max(sizes) < 1024


@pytest.fixture
async def fed(ada):
    """Gives what the model's speed is fed with."""
    await ada.simulation.upload(fmu(), name="Pump.fmu")
    (model,) = ada.nodes

    async def speed(row=None, **options):
        if row is not None:
            await ada.simulation.feed(model, "speed", "t", row, **options)
        return [it.get("problem") or it["value"] for it in await ada.simulation.check(model)]

    return speed


@pytest.mark.rules("G3")
@pytest.mark.parametrize("by_id", [False, True])
@pytest.mark.parametrize("has_ids", [False, True])
async def test_a_feed_follows_its_row(ada, bob, fed, by_id, has_ids):
    data = table_data(SPEEDS) if has_ids else {"rows": [{"key": k, "value": v} for k, v in SPEEDS]}
    hers, his = await make(data, ada, bob)
    row = hers.read().row_ids[1]
    assert await fed(row if by_id else 1) == [150]
    steps = (
        lambda: bob.edit_data("t", [op("insert", "rows", value={"key": "Speed"}, before=0)]),
        lambda: his.set_cell(row, "key", "Pace"),
        lambda: his.move_row(row),
        lambda: his.remove_row(0),
        lambda: bob.update_node("t", data={"rows": bob.nodes["t"].data["rows"][::-1]}),
    )
    for step in (*steps, *[bob.undo] * len(steps), *[bob.redo] * len(steps)):
        await step()
        assert await fed() == [150]
    await his.remove_row(row)
    assert await fed() == []
    await hers.add_row(["Pace", "7 rad/s"], before=0)
    await bob.undo()
    assert await fed() == [150]


async def test_a_feed_that_is_brought_back_finds_its_row_or_stays_away(ada, bob, fed):
    _, his = await make(table_data(SPEEDS), ada, bob)
    await fed(1)
    await ada.remove_edge(*ada.edges)
    await his.set_cell(1, "key", "Pace")
    await his.add_row(["Speed", "7 rad/s"], before=0)
    await ada.undo()
    assert await fed() == [150]
    await ada.redo()
    await his.remove_row(2)
    assert (await ada.undo()).skipped_count == 1
    assert await fed() == []


async def test_a_feed_follows_its_column(ada, fed):
    data = table_data([["Speed", "100 rad/s", "150 rad/s"]], ["Name", "Low", "High"])
    (table,) = await make(data, ada)
    await fed(0, col=2)
    for step in (
        lambda: table.move_column(2, before=0),
        table.add_column,
        ada.undo,
        ada.undo,
        ada.redo,
    ):
        await step()
        assert await fed() == [150]
    await table.remove_column("cell2")
    assert await fed() == ["its column has been removed"]
    await ada.undo()
    assert await fed() == [150]


async def test_a_feed_that_named_no_column_is_not_given_another(ada, fed):
    (table,) = await make(table_data(SPEEDS), ada)
    await fed(1)
    await table.set_cell(1, await table.add_column("Old"), "9 rad/s")
    assert await fed() == [150]
    await table.remove_column("value")
    assert await fed() == ["its column has been removed"]


async def test_an_edit_makes_a_result_stale_and_a_move_does_not(ada, fed):
    (table,) = await make(table_data(SPEEDS), ada)
    await fed(1)
    result = (await ada.simulation.run(next(iter(ada.nodes))))["node"]
    for step, is_stale in (
        (lambda: table.move_row(1, before=0), False),
        (lambda: table.set_cell(0, 1, "140 rad/s"), True),
        (ada.undo, False),
        (lambda: table.remove_row(0), True),
    ):
        await step()
        assert ada.nodes[result].data["stale"] is is_stale


def bare(*rows):
    return {"rows": [{"key": key, "value": f"{value} rad/s"} for key, value in rows]}


@pytest.mark.rules("G3")
@pytest.mark.parametrize("by_id", [False, True])
@pytest.mark.parametrize("has_ids", [False, True])
@pytest.mark.parametrize(
    ("written", "speed"),
    [
        ([("Other", 1), ("Speed", 160), ("Speed", 98)], 160),
        ([("New", 5), ("Speed", 99), ("Other", 1), ("Speed", 150)], 150),
        ([("Speed", 7), ("Other", 1), ("Speed", 150), ("Speed", 99)], 150),
        ([("Other", 1), ("Speed", 99)], None),
        ([("Speed", 7), ("Speed", 8), ("Speed", 9)], None),
    ],
)
async def test_a_feed_keeps_its_row_or_is_refused_when_all_rows_are_written_without_ids(
    ada, fed, has_ids, by_id, written, speed
):
    data = bare(("Other", 1), ("Speed", 150), ("Speed", 99))
    if has_ids:
        data = table_data([[*row.values()] for row in data["rows"]])
    (table,) = await make(data, ada)
    assert await fed(table.read().row_ids[1] if by_id else 1) == [150]
    await ada.update_node("t", data=bare(*written))
    (outcome,) = await fed()
    assert outcome == speed if speed else "removed" in outcome
    await ada.undo()
    assert await fed() == [150]


async def test_a_row_that_is_set_whole_keeps_its_id_and_its_edges(ada, fed):
    (table,) = await make(table_data(SPEEDS), ada)
    await fed(row := table.read().row_ids[1])
    await ada.edit_data("t", [op("set", "rows", row, value=bare(("Speed", 120))["rows"][0])])
    assert await fed() == [120]


async def test_redoing_the_removal_of_a_column_that_another_has_used_keeps_all_of_it(ada, bob):
    hers, his = await make(table_data([["a", 1, 2], ["b", 3, 4]], ["N", "P", "Q"]), ada, bob)
    await hers.remove_column(2)
    await ada.undo()
    await level(ada, bob)
    await his.set_cell(0, 2, "9")
    assert (await ada.redo()).skipped_count
    assert await level(ada, bob) == [["a", "1", "9"], ["b", "3", "4"]]
    assert [column.heading for column in hers.read().columns] == ["N", "P", "Q"]
