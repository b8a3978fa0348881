import pytest

from hub.api import Committed, NodeChange, WorkspaceKey
from hub.extensions.notebooks.autosave import notebooks_changed_by
from hub.workspaces.item_changes import Origin, apply_and_compare
from hub_protocol import (
    AddNode,
    Batch,
    Identity,
    MoveNode,
    RemoveNode,
    ReparentNode,
    ResizeNode,
    SpliceText,
    UpdateNode,
    Workspace,
    WorkspaceMeta,
    decide,
)
from hub_protocol.kernels import CELL_TYPE, NOTEBOOK_TYPE
from hub_protocol.reducer import apply_change
from tests.support.notebooks import as_file, cell, notebook, sources_in
from tests.support.waiting import until


def changed_by(command, source=None):
    """On a canvas with the notebooks a and b, where a has a cell."""
    state = Workspace(WorkspaceMeta(slug="w", title="", created_at=0))
    nodes = [
        AddNode(id="a", node_type=NOTEBOOK_TYPE),
        AddNode(id="b", node_type=NOTEBOOK_TYPE),
        AddNode(id="cell", node_type=CELL_TYPE, parent="a", data={"source": "1"}),
        AddNode(id="card"),
    ]
    for change in decide(state, Batch(commands=nodes)):
        apply_change(state, *change)
    events, origin = decide(state, command), Origin(Identity(id="ada"), "w", None, source)
    compared = apply_and_compare(state, events, lambda node: node.id != "card")
    changes = [NodeChange(origin, before, after, None) for before, after in compared]
    return notebooks_changed_by(Committed(WorkspaceKey("w", 0), origin.identity, events, changes))


@pytest.mark.parametrize(
    ("command", "notebooks"),
    [
        (SpliceText(id="cell", field="source", text="2"), {"a"}),
        (AddNode(id="new", node_type=CELL_TYPE, parent="b"), {"b"}),
        (RemoveNode(id="cell"), {"a"}),
        (ReparentNode(id="cell", parent="b"), {"a", "b"}),
        (ReparentNode(id="cell", parent=None), {"a"}),
        (UpdateNode(id="b", data={"metadata": {"title": "B"}}), {"b"}),
        (MoveNode(id="a", x=1, y=1), set()),
        (ResizeNode(id="a", width=9, height=9), set()),
        (Batch(commands=[MoveNode(id="a", x=1, y=1), UpdateNode(id="card", label="x")]), set()),
    ],
)
def test_a_command_schedules_a_save_of_each_notebook_whose_content_it_changes(command, notebooks):
    assert changed_by(command) == changed_by(command, source="workflows") == notebooks
    assert changed_by(command, source="notebooks") == set()


async def test_moving_a_cell_to_another_notebook_and_undoing_that_saves_both(canvas, folder):
    def saved():
        return [sources_in((folder / f"{name}.ipynb").read_bytes()) for name in "ab"]

    signals = canvas.signals()
    first = await canvas.notebooks.import_file(as_file(notebook(cell("1"))), name="a")
    second = await canvas.notebooks.import_file(as_file(notebook()), name="b")
    for _ in range(4):  # Each is saved at once, and again after a pause.
        assert (await anext(signals)).name == "NotebookSaved"
    await canvas.reparent_node(first["cells"][0], second["notebook"])
    await until(lambda: saved() == [[], ["1"]])
    await canvas.undo()
    await until(lambda: saved() == [["1"], []])
