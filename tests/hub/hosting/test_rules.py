import json

import pytest

from tests.support.edits import data
from tests.support.hub_process import TOKEN, run_hub
from tests.support.people import add, canvas, people
from tests.support.waiting import until_answer
from tests.support.wire import command
from tests.support.yjs import Typist


@pytest.fixture
async def ada(hub, slug):
    (wire,) = await people(hub, slug, "ada")
    await add(wire, "n", node_type="probe", label="first", data={"text": "hi"})
    return wire


@pytest.mark.parametrize(
    "fault", ["crash", "retry", "unsendable", "retype", "nan", "misfit", "unstorable"]
)
async def test_a_faulty_rule_fails_its_command_and_no_other_in_the_group(ada, fault):
    frames = [
        command("add_node", {"id": "before"}),
        command("update_node", {"id": "n", "label": fault}),
        command("add_node", {"id": "after"}),
    ]
    await ada.send(*frames)
    answers = {each["id"]: each for each in await ada.answers(3)}
    first, failed, last = (answers[frame["id"]] for frame in frames)
    assert (failed["code"], failed["retryable"]) == ("INTERNAL_ERROR", False)
    assert (first["version"], last["version"]) == (2, 3)
    assert (await canvas(ada))["nodes"]["n"]["label"] == "first"


async def test_a_rule_that_writes_on_its_nodes_does_not_change_the_workspace(ada):
    assert (await ada.do("update_node", {"id": "n", "label": "scribble"}))["code"] == "REFUSED"
    assert await data(ada) == {"text": "hi"}


async def test_an_amendment_is_part_of_the_command_and_reaches_a_typists_document(ada):
    await ada.do("update_node", {"id": "n", "label": "shout"})
    await ada.do("move_node", {"id": "n", "x": 38, "y": 7})
    typist = Typist(seed="HI")
    await ada.do("edit_text", typist.type(2, " there"))
    node = (await canvas(ada))["nodes"]["n"]
    assert (node["x"], node["y"], node["data"]) == (40, 7, {"text": "HI THERE", "n": None})
    typist.take((await ada.call("canvas.open_text", {"id": "n"}))["update"])
    assert typist.text == "HI THERE"
    for _ in range(3):
        await ada.do("undo")
    node = (await canvas(ada))["nodes"]["n"]
    assert (node["label"], node["x"], node["data"]) == ("first", 0, {"text": "hi"})


async def test_data_that_crashes_a_rule_is_refused_by_its_schema(ada):
    refusal = await ada.do("add_node", {"id": "c", "node_type": "counter", "data": {"count": "1"}})
    assert refusal["details"]["errors"][0]["path"] == "$.data.count"


@pytest.mark.parametrize("node_type", ["counter", "tally"])
async def test_a_rule_may_have_several_types_and_a_setting(ada, node_type):
    await add(ada, "c", node_type=node_type, data={"count": 9})
    assert (await ada.do("update_node", {"id": "c", "data": {"count": 10}}))["code"] == "REFUSED"


async def test_a_large_import_whose_last_part_is_refused_leaves_the_canvas_as_it_was(
    start_hub, probe_variables, tmp_path
):
    hub = start_hub(variables=probe_variables, max_batch_commands=4)
    (ada,) = await people(hub, "w", "ada")
    await add(ada, "precious", data={"text": "Mine"})
    before, nodes = await canvas(ada), [{"id": f"n{number}"} for number in range(9)]
    nodes.append({"id": "z", "node_type": "counter", "data": {"count": 10}})
    document = {
        "format": "canvas-hub",
        "format_version": 1,
        "nodes": {it["id"]: it for it in nodes},
    }
    (file := tmp_path / "large.json").write_text(json.dumps(document))
    done = run_hub("import", "w", file, "--replace", url=hub.url, token=TOKEN)
    assert (done.returncode, "enough" in done.stderr) == (1, True)
    assert await canvas(ada) == before
    assert (await ada.state())["meta"]["version"] > 1


async def test_an_edge_rule_sees_a_cascade_and_the_canvas_after_it(ada):
    for id in "ab":
        await add(ada, id)
    await ada.do("add_edge", {"id": "kept", "source": "a", "target": "n"})
    await ada.do("add_edge", {"id": "free", "source": "a", "target": "b"})
    assert (await ada.do("remove_node", {"id": "n"}))["message"] == "kept stays, among 2 nodes"
    assert (await ada.do("clear_canvas"))["message"] == "kept stays, among 0 nodes"
    assert (await ada.do("remove_node", {"id": "b"}))["type"] == "NodeRemoved"


async def test_a_hook_hears_of_what_was_committed_in_order_and_outlives_its_own_error(hub, ada):
    await ada.do("update_node", {"id": "n", "label": "crash"})
    await ada.do("update_node", {"id": "n", "label": "deafen"})
    await ada.do("undo")
    await add(ada, "another type")
    await ada.call("probe.count", {"how": "type"})
    await ada.do("clear_canvas")

    async def hearings():
        return len(heard := await ada.call("probe.hearings")) == 6 and heard

    assert await until_answer(hearings) == [
        ["ada", None, "first", None, None],
        ["ada", "deafen", "first", "undo", None],
        ["ada", "first", "first", None, "probe"],
        ["ada", None, "made", None, "probe"],
        ["ada", "first", None, None, None],
        ["ada", "made", None, None, None],
    ]
    assert "the hook probe.listen failed" in hub.log
