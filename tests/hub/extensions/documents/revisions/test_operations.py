import asyncio
import json

import pytest

from hub_client import connect, errors
from tests.support.documents import Gate
from tests.support.hub_process import TOKEN, run_hub, sign
from tests.support.models import fmu
from tests.support.pdfs import Sheet, datasheet
from tests.support.waiting import until
from tests.support.web import browser

NOTE = "The pump must not run dry for more than 30 s."
OLD = [
    ["Parameter", "Value", "Unit"],
    ["Rated pressure", "1,5", "bar"],
    ["Rated speed", "1450", "rpm"],
    ["Volume", "8", "l"],
    ["Mass", "12", "kg"],
]
NEW = [
    ["Parameter", "Value", "Unit"],
    ["Noise", "60", "dB"],
    ["Volume", "8", "ml"],
    ["Rated speed", "1450", "rpm"],
    ["Rated pressure", "1,8", "bar"],
]
REVISED = datasheet(NEW, NOTE.replace("30", "20"), cover="This revision has a cover.")


@pytest.fixture
async def canvas(hub, slug):
    async with connect(hub.url, slug, token=TOKEN, create=True) as client:
        yield client


@pytest.fixture
async def ada(hub, slug, canvas):
    async with connect(hub.url, slug, token=sign("ada", "read", "write")) as client:
        yield client


async def place(canvas, grid=OLD, *paragraphs, **options):
    await canvas.documents.ingest(datasheet(grid, *paragraphs), name="a.pdf")
    (region,) = await canvas.documents.regions("a", kind="table")
    return await canvas.documents.place("a", region["id"], **options)


async def place_note(canvas):
    (region,) = await canvas.documents.regions("a", kind="paragraph")
    return await canvas.documents.place("a", region["id"])


async def revise(canvas, content=REVISED, name="b", replaces="a", **options):
    return await canvas.documents.ingest(content, name=f"{name}.pdf", replaces=replaces, **options)


async def run_fed(canvas, table, name, row):
    model = (await canvas.simulation.upload(fmu()))["model"]
    await canvas.simulation.feed(model, name, table, row)
    return (await canvas.simulation.run(model))["node"]


def pairs(changes):
    return {each["was"]: each["now"] for each in changes}


def ids(changes, *olds):
    return [each["id"] for each in changes if each["was"] in olds]


def grid(canvas, table):
    return canvas.table(table).read().grid(with_headings=True)


def content_of(canvas):
    return {it.id: (it.label, it.data) for it in canvas.nodes.values()}, dict(canvas.edges)


async def cited_slugs(canvas):
    citations = await canvas.documents.audit()
    assert [each for each in citations if not each["verified"]] == []
    return {each["source_ref"]["slug"] for each in citations}


def evidence(canvas, node):
    edges = (it for it in canvas.edges.values() if it.data.get("kind") == "evidence")
    return sorted(edge.target for edge in edges if edge.source == node)


async def test_a_revision_is_listed_makes_results_stale_and_is_accepted_undoably(canvas, ada):
    table, note = await place(canvas, OLD, NOTE), await place_note(canvas)
    fed = {"rated_pressure": 0, "rated_speed": 1, "volume": 2}
    results = [await run_fed(canvas, table, name, row) for name, row in fed.items()]

    def stale():
        return [canvas.nodes[each].data["stale"] for each in results]

    unrevised = content_of(canvas)
    await revise(canvas)
    await canvas.undo()
    assert content_of(canvas) == unrevised
    found = await revise(canvas)
    assert pairs(found["changes"]) == {
        "1,5": "1,8",
        "8 l": "8 ml",
        "l": "ml",
        "12": None,
        NOTE: NOTE.replace("30", "20"),
    }
    assert {each["node"] for each in found["changes"]} == {table, note}
    assert pairs(found["unchanged"]) == {"1450": "1450"}
    assert (grid(canvas, table), stale()) == (OLD, [True, False, True])

    early = await canvas.simulation.run(canvas.nodes[results[0]].data["model"])
    assert (early["stale"], "newer revision" in early["warnings"][-1]) == (True, True)
    (input,) = await canvas.simulation.check(canvas.nodes[results[0]].data["model"])
    assert "newer revision" in input["warning"]
    assert [(await canvas.trace(each))["stale"] for each in (table, note)] == [True, True]
    hits = await canvas.documents.search("1450rpm")
    assert [(it["name"], "replaced" in it) for it in hits] == [("b.pdf", False), ("a.pdf", True)]

    before, row_ids = content_of(canvas), canvas.table(table).read().row_ids
    await canvas.documents.accept_changes("b", ids(found["changes"], "8 l"))
    assert grid(canvas, table) == [*OLD[:3], NEW[2], OLD[4]]
    assert evidence(canvas, table) == ["doc:a", "doc:b"]
    one = content_of(canvas)

    assert (await canvas.documents.accept_changes("b"))["skipped"] == []
    assert grid(canvas, table) == [OLD[0], NEW[4], NEW[3], NEW[2], ["Mass", "", "kg"]]
    assert canvas.nodes[note].data["text"] == NOTE.replace("30", "20")
    assert canvas.table(table).read().row_ids == row_ids
    assert (evidence(canvas, table), evidence(canvas, note)) == (["doc:b"], ["doc:b"])
    assert (canvas.nodes[table].label, await cited_slugs(ada)) == ("b.pdf, page 2", {"b"})
    assert stale() == [True, False, True]
    assert (await ada.documents.changes("b"))["changes"] == []
    assert not (await canvas.trace(table))["stale"]
    rerun = await canvas.simulation.run(canvas.nodes[results[0]].data["model"])
    assert (rerun["inputs"][0]["value"], rerun["stale"]) == (180_000, False)

    await canvas.undo()
    for expected in one, before:
        await canvas.undo()
        assert content_of(canvas) == expected
    await canvas.documents.dismiss_changes("b", ids(found["changes"], "1,5"))
    assert stale() == [False, False, True]
    await canvas.documents.accept_changes("b")
    assert grid(canvas, table)[1] == OLD[1]
    await canvas.undo()
    await canvas.remove_node("doc:b")
    assert stale() == [False] * 3


async def test_two_people_accept_at_once_and_no_edit_is_lost_unsaid(canvas, ada):
    table, note = await place(canvas, OLD, NOTE), await place_note(canvas)
    changes = (await revise(canvas))["changes"]
    await ada.table(table).set_cell(0, "value", "1,6")
    await ada.replace_text(note, f"{NOTE} Ask Bo.")
    late = await canvas.documents.accept_changes("b", ids(changes, "1,5"), edited="overwrite")
    assert [each["cause"] for each in late["skipped"]] == ["not_pending"]

    both = await asyncio.gather(*(each.documents.accept_changes("b") for each in (canvas, ada)))
    assert sorted(len(each["settled"]) for each in both) == [0, 5]
    assert [[it["cause"] for it in each["skipped"]] for each in both] == [["edited"]] * 2
    await canvas.checkpoint("now")
    assert canvas.nodes[note].data["text"] == NOTE.replace("30", "20") + " Ask Bo."
    (left,) = (await canvas.documents.changes("b"))["changes"]
    assert (left["edited"], left["now"], grid(canvas, table)[1][1]) == ("1,6", "1,8", "1,6")

    await canvas.documents.accept_changes("b", edited="keep")
    kept = canvas.table(table).read().cell(0, "value")
    assert (kept.text, kept.source_ref["quote"]) == ("1,6", "1,8")
    await canvas.undo()
    done = await canvas.documents.accept_changes("b", edited="overwrite")
    assert ([it["edited"] for it in done["overwritten"]], grid(canvas, table)[1][1]) == (
        ["1,6"],
        "1,8",
    )


async def test_a_heading_takes_a_new_unit_only_with_all_of_its_numbers(canvas):
    old = [["Port", "Max [bar]", "Size"], ["Inlet", "2", "10"], ["Outlet", "6", "20"]]
    new = [["Port", "Max [kPa]", "Size"], ["Inlet", "2", "10"], ["Outlet", "600", "20"]]
    table = await place(canvas, old)
    changes = (await revise(canvas, datasheet(new)))["changes"]
    assert pairs(changes) == {"2 bar": "2 kPa", "6 bar": "600 kPa"}
    await canvas.documents.accept_changes("b", ids(changes, "2 bar"))
    assert grid(canvas, table) == new
    await canvas.undo()
    await canvas.table(table).add_row(["Drain", "1", "5"])
    await canvas.documents.accept_changes("b")
    assert [row[1] for row in grid(canvas, table)] == ["Max [bar]", "2 kPa", "600 kPa", "1"]


async def test_no_number_is_left_beside_a_unit_that_is_not_its_own(canvas):
    heads = ["Parameter", "Typ", "Max", "Unit"]
    table = await place(canvas, [heads, ["Leakage", "1", "2", "mA"], ["Drop", "5", "6", "V"]])
    await canvas.table(table).set_cell(0, "cell2", "3")
    await revise(canvas, datasheet([heads, ["Leakage", "1", "2", "µA"], ["Drop", "5", "6", "V"]]))
    done = await canvas.documents.accept_changes("b")
    assert [each["cause"] for each in done["skipped"]] == ["edited", "shared_unit"]
    assert grid(canvas, table)[1] == ["Leakage", "1 µA", "3", "mA"]
    await canvas.documents.accept_changes("b", edited="overwrite")
    assert grid(canvas, table)[1] == ["Leakage", "1 µA", "2", "µA"]

    moved = [["Parameter", "Typ [mV]", "Max [mV]"], ["Drop", "5", "6"], ["Ripple", "7", "8"]]
    await revise(canvas, datasheet(moved), "c", "b")
    await canvas.documents.accept_changes("c")
    assert grid(canvas, table)[2] == ["Drop", "5 mV", "6 mV", ""]


async def test_a_table_over_pages_is_revised_when_its_page_break_moves(canvas):
    def sheet(rows, first):
        pages = Sheet()
        pages.table(72, 700 - 20 * first, [OLD[0], *rows[:first]])
        pages.next_page()
        pages.table(72, 90, rows[first:])
        return pages.finish()

    old = [[f"Port {name}", str(number), "bar"] for number, name in enumerate("ABCDEFGHIJ", 11)]
    new = [*old[:5], ["Port F", "99", "bar"], *old[6:]]
    await canvas.documents.ingest(sheet(old, 4), name="a.pdf")
    region = (await canvas.documents.regions("a", kind="table"))[0]
    table = await canvas.documents.place("a", region["id"], whole=True)
    assert pairs((await revise(canvas, sheet(new, 7)))["changes"]) == {"16": "99"}
    await canvas.documents.accept_changes("b")
    assert grid(canvas, table) == [OLD[0], *new]
    assert (evidence(canvas, table), await cited_slugs(canvas)) == (["doc:b"] * 2, {"b"})


async def test_a_revision_is_compared_again_when_one_of_its_tables_is_corrected(canvas):
    result = await run_fed(canvas, await place(canvas), "rated_speed", 1)
    await revise(canvas)
    (region,) = await canvas.documents.regions("b", kind="table")
    await canvas.documents.correct_table("b", 2, region["bbox"], columns=[150])
    await until(lambda: canvas.nodes[result].data["stale"])


async def test_a_person_says_which_row_an_uncertain_value_is(canvas):
    heads = ["Parameter", "Conditions", "Typ", "Max"]
    old = [heads, ["Leakage", "25 °C", "1", "2"], ["Drop", "25 °C", "5", ""]]
    new = [heads, ["Drop", "25 °C", "5", "7"], ["Leakage", "85 °C", "3", "4"]]
    table = await place(canvas, old)
    changes = (await revise(canvas, datasheet(new)))["changes"]
    assert pairs(changes) == {"1": None, "2": None, "": "7"}
    assert [(it["now"], it["name"]) for it in changes[0]["candidates"]] == [
        ("3", "Leakage · 85 °C · Typ")
    ]
    done = await canvas.documents.accept_changes("b")
    assert [each["cause"] for each in done["skipped"]] == ["uncertain"] * 2
    assert grid(canvas, table) == [*old[:2], new[1]]
    await canvas.documents.accept_changes("b", [], candidates={changes[0]["id"]: 0})
    assert (grid(canvas, table), await cited_slugs(canvas)) == ([heads, new[2], new[1]], {"b"})


async def test_what_a_bot_has_cited_in_its_own_way_is_revised_too(canvas):
    single = await place(canvas, OLD, NOTE, rows=[1])
    (hit,), page = await canvas.documents.search("volume"), {"slug": "a", "page": 1}
    rows = [
        {"key": "V", "value": "8 l", "source_ref": hit["source_ref"]},
        {"key": "Dry", "value": "30 s", "source_ref": page | {"quote": NOTE}},
    ]
    await canvas.add_node("own", node_type="table", data={"rows": rows})
    await canvas.add_node(
        "card", label="At most 30 s", data={"source_ref": page | {"quote": "30 s"}}
    )
    await canvas.add_node("claim", label="It is quick")
    data = {"kind": "evidence", "source_ref": page | {"quote": "Rated speed 1450 rpm"}}
    await canvas.add_edge("claim", "doc:a", data=data)
    await canvas.add_node("bad", data={"source_ref": {"slug": "a", "page": "x"}, "rows": [1, None]})
    await revise(canvas)
    await canvas.remove_node("bad")
    assert (await canvas.documents.accept_changes("b"))["skipped"] == []
    assert grid(canvas, "own") == [["V", "8 ml"], ["Dry", "20 s"]]
    assert (canvas.nodes["card"].label, canvas.nodes["claim"].label) == (
        "At most 20 s",
        "It is quick",
    )
    assert (evidence(canvas, "claim"), evidence(canvas, single)) == (["doc:b"], ["doc:b"])
    assert await cited_slugs(canvas) == {"b"}


async def test_only_the_latest_revision_counts_and_it_travels_in_a_zip(hub, slug, canvas):
    result = await run_fed(canvas, table := await place(canvas), "rated_pressure", 0)
    with pytest.raises(errors.DocumentNotFound):
        await revise(canvas, replaces="nothing")
    assert (await revise(canvas, datasheet(OLD)))["changes"] == []
    await canvas.documents.ingest(REVISED, name="b.pdf")
    await canvas.documents.ingest(datasheet([["Fan", "Air"], ["Large", "9"]]), name="fan.pdf")
    assert [each["slug"] for each in await canvas.documents.similar("b")] == []
    await canvas.documents.ingest(datasheet(NEW), name="other.pdf")
    assert (await canvas.documents.similar("other"))[0]["slug"] == "a"
    await revise(canvas)
    assert canvas.nodes[result].data["stale"]
    await canvas.undo()
    assert (canvas.nodes[result].data["stale"], "doc:b" in canvas.nodes) == (False, True)
    await canvas.redo()
    assert canvas.nodes[result].data["stale"]

    third = [*OLD[:4], ["Mass", "13", "kg"]]
    assert pairs((await revise(canvas, datasheet(third), "c", "b"))["changes"]) == {"12": "13"}
    assert not canvas.nodes[result].data["stale"]

    async with (
        connect(hub.url, f"{slug}-copy", token=TOKEN, create=True) as copy,
        browser(hub) as web,
    ):
        await copy.documents.ingest(datasheet(NEW, "Another."), name="a.pdf")
        zipped = await web.get(f"/api/workspaces/{slug}/export", params={"format": "zip"})
        route, headers = (
            f"/api/workspaces/{slug}-copy/import?replace=true",
            {"content-type": "application/zip"},
        )
        (await web.post(route, content=zipped.content, headers=headers)).raise_for_status()
        assert pairs((await copy.documents.changes("c"))["changes"]) == {"12": "13"}

    await canvas.documents.accept_changes("c")
    assert pairs((await revise(canvas, datasheet(OLD), "a", "c"))["changes"]) == {"13": "12"}
    assert "revision" not in canvas.nodes["doc:c"].data
    assert grid(canvas, table) == third


async def test_a_revision_that_is_not_waited_for_is_compared_after_a_crash(start_hub, tmp_path):
    gate = Gate(tmp_path / "gate")
    hub = start_hub(variables=gate.variables)
    async with connect(hub.url, "w", token=TOKEN, create=True) as canvas:
        held = asyncio.ensure_future(gate.reached(2))
        result = await run_fed(canvas, await place(canvas), "rated_pressure", 0)
        assert "changes" not in await revise(canvas, wait=False)
        await held
        hub.kill()
    gate.open()
    async with connect(hub.start().url, "w", token=TOKEN) as canvas:
        await until(lambda: canvas.nodes["doc:b"].data["status"] == "ready")
        assert canvas.nodes[result].data["changed"] == ["rated_pressure"]


async def test_the_command_line_lists_and_accepts_changes(hub, slug, canvas, tmp_path):
    def run(*arguments):
        return asyncio.to_thread(run_hub, *arguments, url=hub.url, token=TOKEN)

    await place(canvas)
    (file := tmp_path / "b.pdf").write_bytes(REVISED)
    shown = (await run("ingest", slug, file, "--replaces", "a")).stdout
    assert "8 ml" in shown
    assert "Changes: 4. Unchanged: 1." in shown
    changes = json.loads((await run("documents", "changes", slug, "b", "--json")).stdout)["changes"]
    assert (await run("documents", "dismiss", slug, "b", *ids(changes, "12"))).returncode == 0
    assert (await run("documents", "accept", slug, "b")).stdout.strip() == "Accepted: 4."
    again = await run("documents", "accept", slug, "b", *ids(changes, "1,5"))
    assert (again.returncode, "meanwhile" in again.stdout) == (1, True)
    assert "partial" in (await run("documents", "search", slug, "1450rpm", "unicorn")).stdout
