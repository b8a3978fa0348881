"""`tables.import` on a running hub, and the namespace that it shares."""

import asyncio
import json

import pytest

from hub.app import Hub
from hub.settings import Settings
from hub_client import blocking, connect, errors
from hub_protocol import Access, Namespace
from hub_protocol.tables import Table
from tests.support.documents import upload
from tests.support.hub_process import TOKEN, run_hub, sign
from tests.support.waiting import until_answer
from tests.support.wire import join, response
from tests.support.workbooks import workbook

CSV = b"Name;Value\nFlow;1,5\n=cmd;007\n"
GRID = [["Flow", "1.5"], ["=cmd", "007"]]


async def test_a_file_becomes_a_table_that_exports_imports_and_undoes(hub, slug):
    async with connect(hub.url, slug, token=TOKEN, create=True) as canvas:
        await canvas.add_node("area", node_type="area")
        made = await canvas.tables.import_file(CSV, name="a/Pump.CSV", x=5, y=6, parent="area")
        node = canvas.nodes[made["node"]]
        assert (node.node_type, node.label, node.x, node.parent) == ("table", "Pump", 5, "area")
        assert (Table(node.data).grid(), made["warnings"]) == (GRID, [])
        exported = await canvas.call("documents.export_csv", {"node": node.id})
        again = await canvas.tables.import_file(exported["csv"].encode())
        copy = Table(canvas.nodes[again["node"]].data)
        assert (copy.grid(), copy.columns) == (GRID, Table(node.data).columns)
        await canvas.undo()
        assert canvas.nodes.keys() == {"area", node.id}
        with pytest.raises(errors.InvalidFile, match="empty"):
            await canvas.tables.import_file(b"\n")


async def test_a_repeat_under_one_key_gives_the_same_table(hub, slug):
    async with connect(hub.url, slug, token=TOKEN, create=True) as canvas:
        input = {"blob": await upload(hub, slug, CSV), "name": "a.csv"}
        first, second = [await canvas.call("tables.import", input, key="k") for _ in range(2)]
        assert first == second
        with pytest.raises(errors.IdempotencyConflict):
            await canvas.call("tables.import", input | {"header": False}, key="k")


def test_ten_thousand_rows_of_ten_columns_import(hub, slug):
    rows = [[f"part {row}", *(row * 1000.25 + n for n in range(9))] for row in range(10_000)]
    with blocking.connect(hub.url, slug, token=TOKEN, create=True) as canvas:
        made = canvas.tables.import_file(workbook(Parts=rows))
        table = Table(canvas.nodes[made["node"]].data)
    assert (len(table), [cell.value for cell in table.cells(9999)]) == (10_000, rows[-1])


def test_the_command_line_imports_and_shows_warnings(hub, slug, tmp_path):
    (path := tmp_path / "plant.xlsx").write_bytes(workbook(Pumps=[["Flow", 12]], Valves=[[1]]))
    done = run_hub("tables", "import", slug, path, url=hub.url, token=TOKEN)
    assert done.stdout.startswith(f"Imported a table of 1 by 2 into {slug} as ")
    assert "warning: Only the sheet 'Pumps'" in done.stderr
    flags = "-", "--separator", "tab", "--no-header", "--json"
    piped = run_hub("tables", "import", slug, *flags, stdin="a,b\tc", url=hub.url, token=TOKEN)
    assert json.loads(piped.stdout).items() >= {"rows": 1, "columns": 2, "header": False}.items()


async def spoke_replaces_the_operation_until_it_leaves(spokes_hub, callers_hub, slug):
    spoke = await join(spokes_hub, None, token=sign("spoke", scopes=["spoke:tables"]))
    declared = [{"name": f"tables.{name}", "type": "query"} for name in ("import", "sum")]
    await spoke.call("spokes.register", {"operations": declared})
    caller = await join(callers_hub, slug)

    async def served_by(**sources):
        listed = (await caller.call("operations.list", {"query": "tables."}))["operations"]
        found = {each["name"].removeprefix("tables."): each["source"] for each in listed}
        return (found["import"], found.get("sum")) == (sources["clash"], sources["other"])

    await until_answer(lambda: served_by(clash="spoke", other="spoke"))
    answer = asyncio.create_task(caller.call("tables.import", {}))
    await spoke.send(response(await spoke.next("call.requested"), "the spoke's"))
    assert await answer == "the spoke's"
    assert "a spoke serves tables.import" in callers_hub.log
    spoke.cut()
    await until_answer(lambda: served_by(clash="local", other=None))
    input = {"blob": await upload(callers_hub, slug, CSV), "name": "a"}
    assert (await caller.call("tables.import", input))["rows"] == 2


async def test_a_spoke_may_use_the_namespace(start_hub, slug):
    await spoke_replaces_the_operation_until_it_leaves(hub := start_hub(), hub, slug)


async def test_a_spoke_may_use_the_namespace_across_a_cluster(start_hub, postgres, redis, slug):
    shared = {"database": postgres.new_database(), "redis": redis.url}
    await spoke_replaces_the_operation_until_it_leaves(
        start_hub(**shared), start_hub(**shared), slug
    )


@pytest.mark.parametrize("name", ["import", "sum"])
async def test_an_extension_may_use_the_namespace(tmp_path, caplog, name):
    theirs = Namespace("tables")

    @theirs.query(name=name, access=Access())
    def operation() -> int:
        """Theirs."""
        return 1

    async with Hub(Settings(data=tmp_path, token=TOKEN), extensions=[theirs]) as hub:
        find = hub._services.dispatcher.registry.find
        assert find(f"tables.{name}").declaration.description == "Theirs."
        assert (find("tables.import").declaration.type == "mutation") == (name != "import")
    assert ("an extension serves tables.import" in caplog.text) == (name == "import")
