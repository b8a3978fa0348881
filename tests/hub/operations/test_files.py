import json

import msgspec
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hub.canvas_files import files
from hub_protocol import JSON, HubError, command_payload
from tests.support import canvas
from tests.support.hub_process import TOKEN, run_hub
from tests.support.strategies import histories
from tests.support.wire import join


def box(x, y, width, height):
    return {"x": x, "y": y, "width": width, "height": height}


OBSIDIAN = {
    "nodes": [
        {"id": "g", "type": "group", "label": "Kühlung", **box(-100, -100, 900, 600), "color": "4"},
        {"id": "t", "type": "text", "text": "# Pumpe 泵\n\nLäuft 🙂", **box(0, 0, 250, 60)},
        {
            "id": "f",
            "type": "file",
            "file": "notes/a.md",
            "subpath": "#Flow",
            **box(300, 0, 400, 400),
        },
        {
            "id": "l",
            "type": "link",
            "url": "https://example.org",
            **box(2000, 0, 300, 200),
            "plugin": {"a": 1},
        },
    ],
    "edges": [
        {
            "id": "e",
            "fromNode": "t",
            "fromSide": "right",
            "toNode": "f",
            "toEnd": "none",
            "label": "see",
            "color": "2",
        }
    ],
}
TEXT = json.dumps(OBSIDIAN, ensure_ascii=False, indent="\t")


def imported(text):
    state, content = canvas.empty(), files.read(text, 64)
    for command in (*content.nodes, *content.edges):
        canvas.run(state, command.command_name, command_payload(command))
    return state


def exported(state, format):
    return JSON.encode(files.write(state.freeze(), format)).decode()


def by_id(document):
    return {part: {item["id"]: item for item in document[part]} for part in ("nodes", "edges")}


def after(history):
    state = canvas.empty()
    for name, payload in history:
        try:
            canvas.run(state, name, payload)
        except HubError:
            continue
    return state


def test_a_group_becomes_an_area_that_holds_what_lies_in_it():
    nodes = imported(TEXT).nodes
    assert imported(TEXT).edges["e"].data["color"] == "2"
    note = nodes["t"]
    assert (note.node_type, note.label, note.parent, note.x, note.y) == (
        "note",
        "Pumpe 泵",
        "g",
        100,
        100,
    )
    assert (nodes["g"].node_type, nodes["l"].parent, nodes["f"].data["file"]) == (
        "area",
        None,
        "notes/a.md",
    )


@given(
    st.lists(st.tuples(*[st.integers(-3000, 3000)] * 2, *[st.integers(1, 5000)] * 2), max_size=12)
)
def test_a_node_lands_in_the_smallest_group_around_it(groups):
    nodes = [{"id": str(n), "type": "group", **box(*each)} for n, each in enumerate(groups)]
    nodes.append({"id": "t", "type": "text", "text": "", **box(0, 0, 1, 1)})
    around = [
        (w * h, -n) for n, (x, y, w, h) in enumerate(groups) if x <= 0 < x + w and y <= 0 < y + h
    ]
    parent = imported(json.dumps({"nodes": nodes})).nodes["t"].parent
    assert parent == (str(-min(around)[1]) if around else None)


def test_a_json_canvas_file_comes_back_as_it_was():
    assert by_id(json.loads(exported(imported(TEXT), "canvas"))) == by_id(OBSIDIAN)


@given(histories)
def test_our_own_format_keeps_everything(history):
    state = after(history)
    assert canvas.content(imported(exported(state, "json"))) == canvas.content(state)


@given(histories)
def test_json_canvas_keeps_all_but_fractions_of_pixels_and_missing_sizes(history):
    def without_geometry(state):
        nodes = {
            id: msgspec.structs.replace(node, **box(0, 0, None, None))
            for id, node in state.nodes.items()
        }
        return nodes, dict(state.edges)

    state = after(history)
    text = exported(state, "canvas")
    assert without_geometry(imported(text)) == without_geometry(state)
    for node in json.loads(text)["nodes"]:
        assert node["type"] in ("text", "file", "link", "group")
        assert {type(node[name]) for name in box(0, 0, 0, 0)} == {int}


@given(st.data())
def test_a_damaged_file_imports_or_is_refused_by_name(data):
    document = json.loads(data.draw(st.sampled_from([TEXT, exported(imported(TEXT), "json")])))
    part = document[data.draw(st.sampled_from(["nodes", "edges"]))]
    item = data.draw(st.sampled_from([*part.values()] if isinstance(part, dict) else part))
    field = data.draw(st.sampled_from([*item, "canvasHub"]))
    item[field] = data.draw(
        st.sampled_from([None, -1, 1e300, "", "g", "t", [], {}, {"parent": []}, True])
    )
    try:
        outcome = len(imported(json.dumps(document)).nodes)
    except HubError as error:
        outcome = error.code
    assert outcome in (4, "INVALID_FILE")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
async def test_a_file_in_any_encoding_with_crlf_imports_as_a_clean_one(
    hub, web, slug, tmp_path, encoding
):
    (path := tmp_path / "plan.canvas").write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    done = run_hub("import", slug, path, url=hub.url, token=TOKEN)
    assert done.stdout == f"Imported 4 nodes and 1 edge into {slug}.\n"
    assert (
        await web.post(f"/api/workspaces/{slug}-2/import", content=path.read_bytes())
    ).is_success
    for each in (slug, f"{slug}-2"):
        reply = await web.get(f"/api/workspaces/{each}/export?format=canvas")
        assert by_id(reply.json()) == by_id(OBSIDIAN)
        assert reply.headers["content-disposition"] == f'attachment; filename="{each}.canvas"'


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (TEXT[:200].encode(), "not JSON"),
        (b'{"name": "package"}', "no canvas"),
        (TEXT.encode("cp1252", "ignore"), "line 6 is not valid UTF-8"),
        (b'{"format": "canvas-hub", "format_version": 2, "nodes": {}}', "Upgrade"),
        (
            TEXT.replace('"toNode": "f"', '"toNode": "gone"').encode(),
            "edge 'e': target node 'gone'",
        ),
        (TEXT.replace('"id": "f"', '"id": "t"').encode(), "two nodes have the id 't'"),
        (TEXT.replace('"x": 300', '"x": "300"').encode(), "node 'f': `x` must be a number"),
        (b'{"nodes": {"a": {"parent": "b"}, "b": {"parent": "a"}}}', "inside itself"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
async def test_a_bad_file_is_refused_by_its_cause_and_makes_no_workspace(
    hub, web, slug, content, cause
):
    error = (await web.post(f"/api/workspaces/{slug}/import", content=content)).json()
    assert error["code"] == "INVALID_FILE"
    assert cause in error["message"]
    assert not hub.folder_of(slug).exists()


async def test_an_import_adds_all_or_nothing_unless_it_replaces(hub, web, slug):
    wire = await join(hub, slug)
    await wire.do("add_node", {"id": "l"})
    await wire.do("add_node", {"id": "mine"})
    path = f"/api/workspaces/{slug}/import"
    assert (await web.post(path, content=TEXT)).json()["code"] == "NODE_EXISTS"
    assert (await wire.state())["nodes"].keys() == {"l", "mine"}
    assert (await web.post(f"{path}?replace=true", content=TEXT)).json()["nodes"] == 4
    assert (await wire.state())["nodes"].keys() == {"g", "t", "f", "l"}


async def test_the_command_line_moves_a_canvas_larger_than_a_frame(start_hub, tmp_path):
    hub = start_hub(max_frame_bytes=20_000, max_batch_commands=100)
    nodes = {
        f"n{n}": {"label": "x" * 100, "parent": f"n{n + 1}" if n % 10 < 9 else None}
        for n in range(400)
    }
    (source := tmp_path / "in.json").write_text(
        json.dumps({"meta": {"title": "Large"}, "nodes": nodes})
    )
    steps = [
        ("import", "a", source),
        ("export", "a", tmp_path / "a.json"),
        ("import", "b", tmp_path / "a.json"),
    ]
    for step in steps:
        assert "400 nodes" in run_hub(*step, url=hub.url, token=TOKEN).stdout
    first, second = [(await join(hub, slug)).snapshot for slug in "ab"]
    assert (second["nodes"], second["meta"]["title"]) == (first["nodes"], "Large")
    again = run_hub("import", "b", source, url=hub.url, token=TOKEN)
    assert ("NODE_EXISTS" in again.stderr, len(hub.logged_events("b"))) == (True, 400)
