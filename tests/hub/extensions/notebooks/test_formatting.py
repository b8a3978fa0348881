from hub.api import Transaction
from hub.extensions.notebooks.formatting import replace_sources
from hub_protocol import AddNode, Limits, RemoveNode, SpliceText, Workspace, WorkspaceMeta


def test_formatting_keeps_what_was_typed_meanwhile_and_skips_a_removed_cell():
    state = Workspace(WorkspaceMeta(slug="w", title="", created_at=0))
    transaction = Transaction(state, {}, Limits())
    transaction.run(*(AddNode(id=id, data={"source": "x=1\ny = 2"}) for id in ("gone", "typed")))
    edits = [(cell, "x = 1\ny = 2") for cell in state.nodes.values()]
    transaction.run(RemoveNode(id="gone"), SpliceText(id="typed", field="source", text="\nz=3"))
    replace_sources(transaction, edits)
    assert [each.data["source"] for each in state.nodes.values()] == ["x = 1\ny = 2\nz=3"]
