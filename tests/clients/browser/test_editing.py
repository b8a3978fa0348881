import json
import struct

from playwright.async_api import expect

from hub_client import AddEdge, AddNode
from hub_protocol.tables import Table
from tests.support.tab import places
from tests.support.waiting import until

ROWS = [
    {"key": "Flow", "value": 12, "source_ref": {"slug": "d", "page": 1}},
    {"key": "Head", "value": "18 m"},
]


def card(id, x, y, **fields):
    return AddNode(id=id, x=x, y=y, **{"label": id.upper(), **fields})


def area(id, x, y, **fields):
    return card(id, x, y, node_type="area", width=400, height=300, **fields)


def only(items):
    (item,) = items.values()
    return item


def of_type(bot, node_type):
    return next((node for node in bot.nodes.values() if node.node_type == node_type), None)


async def test_each_kind_of_node_is_made_and_written_in_place(bot, visit):
    tab = await visit()
    await expect(tab.page.get_by_text("This canvas is empty")).to_be_visible()
    await tab.page.mouse.dblclick(300, 200)
    await expect(tab.writing).to_be_focused()
    await tab.type("# Plan\n\nA **bold** step")
    await tab.press("Escape")
    await expect(tab.page.locator(".note strong")).to_have_text("bold")

    await tab.button("Add card").click()
    await tab.type("Pump\n")
    await tab.page.mouse.move(900, 200)
    await tab.press("t")
    await expect(tab.page.locator("textarea")).to_be_focused()
    for text in ("Specs", "Flow", "12", "Head"):
        await tab.type(text)
        await tab.press("Tab")
    await tab.type("18 m\n")
    await tab.press("Escape")
    await tab.page.mouse.move(400, 620)
    await tab.press("a")
    await tab.type("Later\n")

    await tab.page.mouse.dblclick(1000, 500)
    await tab.press("Escape")

    await expect(tab.status).to_have_text("Saved")
    await bot.wait_for_version((await bot.call("canvas.get_state"))["version"])
    assert sorted(node.label for node in bot.nodes.values()) == ["", "Later", "Pump", "Specs"]
    assert of_type(bot, "note").data == {"text": "# Plan\n\nA **bold** step"}
    assert Table(of_type(bot, "table").data).grid() == [["Flow", "12"], ["Head", "18 m"]]


async def test_what_is_typed_while_a_type_is_still_loading_is_kept(hub, slug, bot, new_tab):
    tab, held = await new_tab(service_workers="block"), []
    await tab.page.route("**/Note-*.js", lambda route: held.append(route))
    await tab.open(hub.url, slug)
    await tab.page.mouse.dblclick(300, 200)
    await tab.type("an act")
    await (await until(lambda: held))[0].continue_()
    await expect(tab.writing).to_be_focused()
    await tab.type("ion")
    await until(lambda: [node.data for node in bot.nodes.values()] == [{"text": "an action"}])


async def test_escape_before_the_editor_has_loaded_keeps_what_was_typed(hub, slug, bot, new_tab):
    tab, held = await new_tab(service_workers="block"), []
    await tab.page.route("**/TextEditor-*.js", lambda route: held.append(route))
    await tab.open(hub.url, slug)
    await tab.page.mouse.dblclick(300, 200)
    await tab.type("Brief")
    await tab.press("Escape")
    await (await until(lambda: held))[0].continue_()
    await until(lambda: [node.data for node in bot.nodes.values()] == [{"text": "Brief"}])
    await expect(tab.writing).to_have_count(0)


async def test_nodes_are_dropped_into_and_out_of_areas_which_carry_them(bot, visit):
    await bot.batch([area("room", 300, 0), card("a", 0, 100)])
    tab = await visit()
    await tab.drag_node("a", 400, 0)
    await until(lambda: bot.nodes["a"].parent == "room")
    assert (bot.nodes["a"].x, bot.nodes["a"].y) == (100, 100)
    await tab.drag_node("room", 50, 20, at=(0.5, 0.08))
    await until(lambda: places(bot) == {"room": [350, 20], "a": [450, 120]})
    await tab.drag_node("a", -450, 0)
    await until(lambda: (bot.nodes["a"].parent, places(bot)["a"]) == (None, [0, 120]))
    assert bot.version == 5


async def test_resizing_an_area_from_its_corner_leaves_what_is_inside_in_place(bot, visit):
    await bot.batch([area("room", 0, 0), card("a", 100, 100, parent="room")])
    tab = await visit()
    await tab.node("room").click(position={"x": 200, "y": 20})
    x, y = await tab.point(tab.page.locator(".react-flow__resize-control.top.left"))
    await tab.drag((x, y), (x - 60, y - 40))
    await until(lambda: (bot.nodes["room"].width, bot.nodes["room"].height) == (460, 340))
    assert places(bot) == {"room": [-60, -40], "a": [100, 100]}
    await tab.press("Control+z")
    await until(
        lambda: (bot.nodes["room"].width, places(bot)) == (400, {"room": [0, 0], "a": [100, 100]})
    )


async def test_edges_float_or_are_anchored_to_a_row_and_take_a_label(bot, visit):
    await bot.batch(
        [
            card("t", 0, 0, node_type="table", data={"rows": ROWS}),
            card("a", 450, 0),
            card("b", 450, 250),
        ]
    )
    tab = await visit()
    await tab.node("a").hover()
    await tab.drag(await tab.point(tab.node("a"), 0.5, 1), await tab.point(tab.node("b")))
    floating = await until(lambda: bot.edges and only(bot.edges))
    assert (floating.source, floating.target, floating.edge_type) == ("a", "b", "floating")
    await tab.page.mouse.dblclick(*await tab.point(tab.page.locator(".edge .reach")))
    await tab.type("then\n")
    await until(lambda: bot.edges[floating.id].label == "then")
    await tab.press("Delete")
    await until(lambda: not bot.edges)

    row = tab.node("t").get_by_role("row").last
    await row.hover()
    await tab.drag(await tab.point(row, 1, 0.5), await tab.point(tab.node("a")))
    anchored = await until(lambda: bot.edges and only(bot.edges))
    assert (anchored.edge_type, anchored.target) == ("anchored", "a")
    assert anchored.source_handle == f"row:{Table(bot.nodes['t'].data).row_ids[1]}"
    _, start = await tab.point(tab.page.locator(".edge .reach"), 0, 1)
    assert abs(start - (await tab.point(row))[1]) < 12

    await tab.node("b").hover()
    x, y = await tab.point(tab.node("b"), 0, 0.5)
    await tab.drag((x, y), (x - 300, y))
    await tab.type("New\n")
    await until(lambda: any(bot.nodes[edge.target].label == "New" for edge in bot.edges.values()))


async def test_a_selection_is_copied_pasted_deleted_and_brought_back(bot, visit):
    await bot.batch(
        [
            area("room", 0, 0),
            card("a", 40, 100, parent="room"),
            card("b", 460, 100),
            card("c", 460, 360),
        ]
    )
    await bot.add_edge("a", "b", label="feeds")
    original = places(bot)
    tab = await visit(permissions=["clipboard-read", "clipboard-write"])
    left, top = await tab.point(tab.node("room"), 0, 0)
    await tab.drag((left - 30, top - 30), (left + 700, top + 320))
    await expect(tab.page.locator(".node-frame.selected")).to_have_count(3)
    await tab.press("Control+c")
    await tab.page.mouse.move(700, 500)
    await tab.press("Control+v")
    await until(lambda: (len(bot.nodes), len(bot.edges)) == (7, 2))
    pasted = next(edge for edge in bot.edges.values() if edge.source != "a")
    assert (pasted.label, bot.nodes[bot.nodes[pasted.source].parent].label) == ("feeds", "ROOM")
    with_copies = dict(bot.nodes), dict(bot.edges)

    await tab.press("Delete")
    await until(lambda: places(bot) == original)
    await tab.press("Control+z")
    await until(lambda: (dict(bot.nodes), dict(bot.edges)) == with_copies)
    await tab.agrees_with(bot)
    await tab.press("Control+Shift+z")
    await until(lambda: places(bot) == original)
    await tab.agrees_with(bot)  # Or it would paste into the area that has just gone.


async def test_undo_leaves_alone_what_someone_else_has_changed_since(bot, visit):
    await bot.batch([card("a", 0, 0), card("b", 300, 0)])
    tab = await visit()
    await tab.press("Control+a")
    await tab.drag_node("a", 0, 100)
    await until(lambda: places(bot)["b"] == [300, 100])
    await bot.move_node("b", 300, 200)
    await tab.agrees_with(bot)
    await tab.press("Control+z")
    await until(lambda: places(bot) == {"a": [0, 0], "b": [300, 200]})
    await tab.agrees_with(bot)

    await tab.page.mouse.dblclick(300, 200)
    await tab.type("Mine")
    await tab.press("Escape")
    await until(lambda: getattr(of_type(bot, "note"), "data", None) == {"text": "Mine"})
    note = of_type(bot, "note")
    await bot.update_node(note.id, data={"text": "Theirs"})
    await expect(tab.node(note.id)).to_have_text("Theirs")
    await tab.press("Control+z")
    await expect(tab.node(note.id)).to_have_text("Theirs")


async def test_the_keyboard_alone_selects_moves_edits_and_wraps(bot, visit):
    await bot.add_node("a", label="A", x=0, y=0)
    tab = await visit()
    for _ in range(40):
        await tab.press("Tab")
        if await tab.page.locator(".node-frame.selected").count():
            break
    await tab.press("Shift+ArrowRight")
    await tab.press("Enter")
    await tab.type("Typed\n")
    await tab.press("Control+g")
    await tab.type("Around\n")
    await until(
        lambda: bot.nodes["a"].parent and bot.nodes[bot.nodes["a"].parent].label == "Around"
    )
    assert (bot.nodes["a"].label, places(bot)["a"]) == ("Typed", [32, 0])
    await tab.press("e")
    await tab.type("typed\n")
    assert (await until(lambda: bot.edges and only(bot.edges))).target == "a"
    await tab.press("?")
    await expect(tab.page.get_by_role("dialog")).to_contain_text("Tidy the layout")


async def test_a_click_that_slips_still_selects_and_shift_still_adds(bot, visit):
    await bot.batch([card(id, n * 260, 0) for n, id in enumerate("abc")])
    tab = await visit()
    await tab.node("a").click()
    await tab.drag_node("b", 2, 0)
    await tab.page.keyboard.down("Shift")
    await tab.drag_node("c", 8, 0)
    await tab.page.keyboard.up("Shift")
    await tab.press("Delete")
    await until(lambda: [*bot.nodes] == ["a"])


async def test_space_pans_from_a_node_and_a_marquee_starts_inside_an_area(bot, visit):
    await bot.batch([area("room", 0, 0), card("a", 100, 120, parent="room")])
    tab = await visit()
    x, y = await tab.point(tab.node("a"))
    await tab.page.keyboard.down("Space")
    await expect(tab.page.locator(".surface.hand")).to_be_visible()
    await tab.drag((x, y), (x + 60, y))
    await tab.page.keyboard.up("Space")
    assert (await tab.point(tab.node("a")), bot.version) == ((x + 60, y), 2)
    await tab.drag((x - 80, y - 50), (x + 60, y))
    await expect(tab.page.locator(".node-frame.selected")).to_have_text("A")


async def test_a_resize_that_is_dropped_changes_nothing_and_a_sized_note_grows_with_its_text(
    bot, visit
):
    await bot.add_node("n", node_type="note", x=0, y=0, data={"text": "One"})
    tab = await visit()
    await tab.node("n").click()
    x, y = await tab.point(tab.page.locator(".react-flow__resize-control.bottom.right"))
    await tab.page.mouse.click(x, y)
    await tab.pull((x, y), (x + 50, y + 50))
    await tab.press("Escape")
    await tab.page.mouse.up()
    await tab.drag((x, y), (x + 40, y))
    await until(lambda: bot.nodes["n"].width == 240)
    assert bot.version == 2
    await tab.node("n").dblclick()
    await tab.node("n").click(position={"x": 100, "y": 80})
    await tab.type("\n\nTwo\n\nThree\n\nFour")
    await tab.press("Escape")
    await until(lambda: bot.nodes["n"].height > 120)
    assert bot.nodes["n"].data["text"].endswith("Four")


async def test_a_sized_note_grows_with_words_that_come_after_its_edit_has_ended(
    hub, slug, bot, new_tab
):
    await bot.add_node("n", node_type="note", x=0, y=0, width=240, height=110, data={"text": "A"})
    tab, held = await new_tab(service_workers="block"), []
    await tab.page.route("**/TextEditor-*.js", lambda route: held.append(route))
    await tab.open(hub.url, slug)
    await tab.node("n").dblclick()
    await tab.type("\n\nB\n\nC\n\nD\n\nE")
    await tab.press("Escape")
    await (await until(lambda: held))[0].continue_()
    await until(lambda: bot.nodes["n"].height > 120)


async def test_the_right_button_offers_what_fits_the_place(bot, visit):
    await bot.add_node("a", label="A", x=0, y=0)
    tab = await visit(permissions=["clipboard-read", "clipboard-write"])
    x, y = await tab.point(tab.node("a"))
    for place, item, count in (
        ((x, y), "Cut", 0),
        ((x, y + 200), "Paste", 1),
        ((x, y - 200), "Add card", 2),
    ):
        await tab.page.mouse.click(*place, button="right")
        await tab.page.get_by_role("menuitem", name=item).click()
        await until(lambda count=count: len(bot.nodes) == count)
    await tab.type("B\n")
    await until(
        lambda: (
            {node.label: round(node.y, -2) for node in bot.nodes.values()} == {"A": 200, "B": -200}
        )
    )


async def test_the_inspector_follows_and_changes_the_selection(bot, visit):
    await bot.add_node("a", label="A", x=0, y=0)
    tab = await visit()
    await tab.button("Inspector").click()
    await expect(tab.page.get_by_text("Nothing is selected")).to_be_visible()
    await tab.node("a").click()
    await bot.update_node("a", label="From the bot")
    await expect(tab.page.get_by_role("textbox", name="Label")).to_have_value("From the bot")
    await tab.button("Green").click()
    for name, typed in (("X", "-40"), ("Width", "0")):
        await tab.page.get_by_role("textbox", name=name, exact=True).fill(typed)
        await tab.press("Enter")
    await expect(tab.page.get_by_role("alert")).to_contain_text("above 0")
    await until(lambda: (bot.nodes["a"].x, bot.nodes["a"].data) == (-40, {"color": "4"}))


async def test_tidying_lays_edges_left_to_right_with_no_overlap(bot, visit):
    await bot.batch([*(card(id, 0, 0) for id in ("__proto__", "b", "c", "d", "e"))])
    for source, target in (("__proto__", "b"), ("__proto__", "c"), ("c", "d")):
        await bot.add_edge(source, target)
    tab = await visit()
    await tab.button("Tidy the layout").click()
    at = await until(lambda: bot.version > 8 and places(bot))
    assert all(at[edge.source][0] + 200 < at[edge.target][0] for edge in bot.edges.values())
    pairs = [(at[one], at[other]) for one in at for other in at if one < other]
    assert all(abs(x - u) >= 200 or abs(y - v) >= 46 for (x, y), (u, v) in pairs)


async def test_a_large_canvas_is_painted_from_afar_and_search_or_the_minimap_go_anywhere(
    bot, visit
):
    await bot.batch(card(f"n{n}", n % 40 * 240, n // 40 * 160) for n in range(1200))
    await bot.update_node("n777", data={"text": "Kühlwasser"})
    tab = await visit()
    await expect(tab.page.locator(".far-view")).to_be_visible()
    await tab.press("Control+k")
    await tab.type("kuhlw\n")
    await expect(tab.node("n777")).to_be_in_viewport()
    await expect(tab.node("n777").locator(".node-frame.selected")).to_be_visible()
    assert len(await tab.shown()) < 150
    await tab.page.mouse.click(
        *await tab.point(tab.page.get_by_role("img", name="Minimap"), 0.05, 0.14)
    )
    await expect(tab.node("n0")).to_be_in_viewport()
    await tab.press("Control+a")
    await tab.drag_node("n0", 0, 50)
    await until(lambda: bot.nodes["n1199"].y == 29 * 160 + 50)
    await tab.press("f")
    await expect(tab.page.locator(".far-view")).to_be_visible()
    await tab.drag((640, 400), (680, 400))
    await until(lambda: bot.nodes["n0"].x > 0)


async def test_the_canvas_is_exported_as_a_picture_and_as_a_file(bot, visit):
    await bot.batch(
        [
            card("a", 0, 0, height=100),
            card("b", 2000, 0, height=100),
            AddEdge(id="e", source="a", target="b"),
        ]
    )
    tab, saved = await visit(), {}
    for item in ("Export a picture", "Export as JSON Canvas"):
        await tab.button("Menu").click()
        async with tab.page.expect_download() as download:
            await tab.page.get_by_role("menuitem", name=item).click()
        file = await download.value
        saved[file.suggested_filename.rpartition(".")[2]] = (await file.path()).read_bytes()
    assert struct.unpack(">II", saved["png"][16:24]) == (2 * (2200 + 96), 2 * (100 + 96))
    colours = await tab.page.evaluate(
        """async (bytes) => {
            const image = await createImageBitmap(new Blob([new Uint8Array(bytes)]));
            const context = new OffscreenCanvas(image.width, image.height).getContext("2d");
            context.drawImage(image, 0, 0);
            const at = (x, y) => context.getImageData(2 * (x + 48), 2 * (y + 48), 1, 1).data.join();
            return [at(1000, 0), at(1000, 50), at(2150, 80)];
        }""",
        [*saved["png"]],
    )
    assert len({*colours}) == 3  # The ground, the edge and the far card.
    assert len(json.loads(saved["canvas"])["nodes"]) == 2
