import json
from copy import deepcopy
from itertools import combinations

import pytest

from hub_protocol import errors
from tests.support.flows import add, flow, follow, operation, say, step, switch, text
from tests.support.model import says

HELPER = {"tools": [{"component_name": "Retrieval", "name": "Look", "params": {"top_n": 2}}]}
TOOLS = [
    {"component_name": "Agent", "id": "Agent:Sub", "name": "Sub", "params": HELPER},
    {"component_name": "WebSearch", "name": "Web", "params": {"days": None}},
]
CATEGORIES = {"Größe ": {"examples": "a\nb", "to": "s"}, "other": {"to": ["s"]}}
RICH = flow(
    "c",
    {"n": 1},
    c=step("Categorize", "s s", category_description=CATEGORIES, odd={"kept": None}),
    s=switch("sys.query", "empty", "", "each", "agent"),
    each=step("Iteration", items_ref="sys.history"),
    item=step("IterationItem", "t", "each"),
    t=text("{item}", parent="each"),
    agent=step("Agent", "m", tools=TOOLS, exception_method="goto", exception_goto=["sorry"]),
    m=say("泵 {agent@content}"),
    sorry=say("Sorry") | {"remark": "mine"},
)


async def problems(canvas, dsl):
    found = (await canvas.workflows.validate(await add(canvas, dsl)))["problems"]
    return [(each["severity"], each["kind"], each["step"]) for each in found]


async def test_each_shape_imports_and_exports_with_its_components_as_they_were(canvas, model, slug):
    template = {"id": 7, "title": {"de": "Sichtung", "en": "Triage"}, "dsl": RICH}
    workflow = await canvas.workflows.import_file(template)
    exported = await canvas.workflows.export(workflow, template=True)
    assert (exported["title"], exported["dsl"]["components"]) == (
        template["title"],
        RICH["components"],
    )
    assert [each["name"] for each in await canvas.workflows.list()] == ["Triage"]

    again = await canvas.workflows.import_file(exported["dsl"])
    assert await canvas.workflows.export(again) == exported["dsl"]

    graph_only = {name: exported["dsl"][name] for name in ("graph", "globals", "variables")}
    derived = await canvas.workflows.import_file(graph_only)
    components = (await canvas.workflows.export(derived))["components"]
    assert components.keys() == RICH["components"].keys()
    assert {each["name"] for each in components["agent"]["obj"]["params"]["tools"]} == {
        "Sub",
        "Web",
    }
    for each in (workflow, derived):
        model.script(slug, says("größe"), says("ok"))
        assert (await follow(canvas, each, query=slug)).started == ["begin", "c", "s", "agent", "m"]


async def test_a_file_without_positions_is_laid_out_left_to_right_without_overlaps(canvas):
    workflow = await canvas.workflows.import_file(RICH)
    nodes = [each for each in canvas.nodes.values() if each.id != workflow]
    boxes = {
        it.id: (it.x, it.y, it.x + (it.width or 200), it.y + (it.height or 80)) for it in nodes
    }
    for node in nodes:
        parent, (left, top, right, bottom) = canvas.nodes[node.parent], boxes[node.id]
        assert 0 < left < right < parent.width
        assert 0 < top < bottom < parent.height
    for one, other in combinations(nodes, 2):
        a, b = boxes[one.id], boxes[other.id]
        assert (
            one.parent != other.parent or a[2] < b[0] or b[2] < a[0] or a[3] < b[1] or b[3] < a[1]
        )
    assert all(boxes[it.source][2] < boxes[it.target][0] for it in canvas.edges.values())


async def test_an_export_follows_the_edges_once_they_are_changed_and_one_undo_takes_an_import_back(
    canvas,
):
    workflow = await canvas.workflows.import_file(RICH)
    await canvas.add_edge(f"{workflow}/c", f"{workflow}/sorry", label="OTHER")
    component = (await canvas.workflows.export(workflow))["components"]["c"]
    categories = component["obj"]["params"]["category_description"]
    assert (categories["Größe "]["to"], {*categories["other"]["to"]}) == ("s", {"s", "sorry"})
    assert sorted(component["downstream"]) == ["s", "sorry"]
    await canvas.undo()
    await canvas.undo()
    assert not canvas.nodes


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
async def test_a_file_in_another_encoding_imports_the_same(canvas, tmp_path, encoding):
    content = json.dumps(RICH, ensure_ascii=False, indent=1).replace("\n", "\r\n")
    (path := tmp_path / "Sichtung.json").write_bytes(content.encode(encoding))
    workflow = await canvas.workflows.import_file(path)
    assert (await canvas.workflows.export(workflow))["components"] == RICH["components"]
    assert canvas.nodes[workflow].label == "Sichtung"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b'{"components": {', "not JSON"),
        ('{"a": "é"}'.encode("latin-1"), "line 1 is not valid UTF-8"),
        (b"[1]", "not a workflow"),
        (b'{"nodes": []}', "no components"),
        (b'{"components": [1]}', "must be a map"),
        (b'{"components": {"a": 1}}', "component_name"),
        (
            json.dumps(flow("", a=say("", parent="b"), b=say("", parent="a"))).encode(),
            "inside itself",
        ),
        (
            json.dumps(flow("", **{f"s{n}": say("") for n in range(2000)})).encode(),
            "max_workflow_nodes",
        ),
        (b" " * 5_000_000, "max_workflow_bytes"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
async def test_a_bad_file_is_refused_by_its_cause_and_changes_nothing(canvas, content, cause):
    with pytest.raises((errors.InvalidFile, errors.LimitExceeded), match=cause):
        await canvas.workflows.import_file(content)
    assert canvas.version == 0


async def test_whatever_stands_in_any_field_the_hub_answers_for_it(canvas):
    def paths(value, path=()):
        yield path
        if isinstance(value, dict | list):
            for key in value if isinstance(value, dict) else range(len(value)):
                yield from paths(value[key], (*path, key))

    exported = await canvas.workflows.export(await add(canvas, RICH))
    for dsl, every in ((RICH, 2), ({"graph": exported["graph"]}, 7)):
        for number, (*way, last) in enumerate([*paths(dsl)][1::every]):
            holder = changed = deepcopy(dsl)
            for key in way:
                holder = holder[key]
            holder[last] = [None, 5, "x", [[]], {"a": {}}][number % 5]
            try:
                workflow = await add(canvas, changed)
            except errors.InvalidFile:
                continue
            assert (await canvas.workflows.export(workflow))["components"], (way, last)


async def test_a_repeat_under_one_key_imports_once(canvas):
    for _ in range(2):
        await canvas.call("workflows.import", {"dsl": RICH}, key="once")
    assert len(await canvas.workflows.list()) == 1


async def test_validation_lists_every_fault_and_a_run_is_refused_before_it_starts(canvas):
    dsl = flow(
        "odd s m bad",
        odd=step("Teleport", speed=9),
        s=switch("sys.query", "empty", "", "gone"),
        m=say("{lost@content} {env.none} {s@colour} {{ jinja }}", "t"),
        bad=step("ListOperations", operations="shuffle"),
        each=step("Iteration", items_ref="nothing"),
        t=text("", parent="each"),
    )
    assert {*await problems(canvas, dsl)} == {
        ("error", "unknown_component", "odd"),
        ("error", "dangling_route", "s"),
        ("error", "dangling_reference", "m"),
        ("error", "route", "m"),
        ("error", "parameter", "bad"),
        *(("warning", kind, "m") for kind in ("dangling_reference", "parameter")),
        *(("warning", kind, "each") for kind in ("dangling_reference", "structure", "unreachable")),
        ("warning", "unreachable", "t"),
    }
    seen = await follow(canvas, workflow := await add(canvas, dsl))
    assert (seen, seen.error.code) == ([], "WORKFLOW_INVALID")
    assert "'Teleport'" in seen.error.message
    assert (await canvas.workflows.export(workflow))["components"] == dsl["components"]
    assert await canvas.workflows.list_runs() == []


async def test_the_wiring_of_an_operation_is_held_against_its_schema(canvas, bot):
    async def faults(name, input):
        dsl = flow("a", a=operation("canvas.get_state", to="b"), b=operation(name, input))
        found = (await canvas.workflows.validate(await add(canvas, dsl)))["problems"]
        return [each["message"].removeprefix("b: ") for each in found]

    assert await faults(bot.double, {"number": "{a@version}"}) == []
    assert await faults(bot.double, {"number": "{sys.query}"}) == []
    assert await faults("canvas.export", {"format": "{a@meta.title}"}) == []
    assert await faults("canvas.add_node", {"id": "n", "data": {"a": ["{a@meta}"]}}) == []
    for input, words in [
        ({"number": "{a@meta.title}"}, "must be integer, and is string"),
        ({"number": "#{a@version}"}, "must be integer, and is string"),
        ({"number": [1]}, "must be integer, and is array"),
        ({}, "input.number of"),
        ({"number": 1, "more": 1}, "input.more of"),
        ("{a@result}", "is missing"),
    ]:
        (fault,) = await faults(bot.double, input)
        assert words in fault
    assert "no operation 'no.such'" in (await faults("no.such", {}))[0]
