"""Commands over a few ids, so that they often meet what earlier ones made."""

from hypothesis import strategies as st

node_ids = st.sampled_from(["a", "b", "c", "d", "é😀"])
edge_ids = st.sampled_from(["a", "e1", "e2", "e3"])
coordinates = st.integers(-500, 2500) | st.floats(-(2**53 - 1), 2**53 - 1)
lengths = st.integers(1, 2500) | st.floats(0.001, 1e6)
labels = st.text(max_size=4)

scalars = (
    st.none()
    | st.booleans()
    | st.integers(-(2**53 - 1), 2**53 - 1)
    | st.floats(allow_nan=False, allow_infinity=False)
    | labels
)
keys = st.sampled_from(["k", "j", "\0", "crc"])
values = st.recursive(
    scalars,
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(keys, inner, max_size=2),
    max_leaves=4,
)
node_data = st.dictionaries(keys, values, max_size=2)
edge_data = st.fixed_dictionaries(
    {},
    optional={
        "kind": st.sampled_from(["evidence", "flow", None]),
        "source_ref": st.sampled_from([None, {"slug": "s", "page": 1}, {"page": 2}, {"page": 0}]),
    },
)


def _command(command_name, optional=None, /, **required):
    return st.tuples(st.just(command_name), st.fixed_dictionaries(required, optional=optional))


_place = {"x": coordinates, "y": coordinates}
_size = {"width": lengths, "height": lengths}
_content = {"label": labels, "data": node_data}
_add_node = _command("add_node", {**_place, **_size, **_content, "parent": node_ids}, id=node_ids)

_items = st.fixed_dictionaries({"id": st.sampled_from("xyz")}, optional={"k": values}) | values
_steps = st.sampled_from(["x", "y", "k", 0, 1])
_paths = st.builds(lambda key, rest: [key, *rest], keys, st.lists(_steps, max_size=2))
_lists = keys.map(lambda key: [key]) | _paths
_beside = {"after": _steps, "before": _steps}


def _edit(op, optional=None, **required):
    return st.fixed_dictionaries({"op": st.just(op), **required}, optional=optional)


edits = st.one_of(
    _edit("set", path=_paths, value=_items),
    _edit("remove", path=_paths),
    _edit("insert", _beside, path=_lists, value=_items),
    _edit("insert", path=st.just(["j"]), value=_items),
    _edit("move", _beside, path=st.tuples(st.just("j"), _steps).map(list)),
    _edit("increment", path=_paths, by=st.sampled_from([1, -2, 0.1])),
    _edit("add", path=_lists, value=scalars),
    _edit("discard", path=_lists, value=scalars),
    _edit("merge", {"base": values}, path=_paths, value=values),
)

single_commands = st.one_of(
    _command("edit_data", id=node_ids, edits=st.lists(edits, min_size=1, max_size=3)),
    _command("edit_edge_data", id=edge_ids, edits=st.lists(edits, min_size=1, max_size=2)),
    _command("add_node", id=node_ids),
    _add_node,
    _command("move_node", id=node_ids, **_place),
    _command("resize_node", id=node_ids, **_size),
    _command("update_node", _content, id=node_ids),
    _command("reparent_node", _place, id=node_ids, parent=node_ids | st.none()),
    _command("reparent_node", id=node_ids, parent=node_ids),
    _command("remove_node", {"recursive": st.booleans()}, id=node_ids),
    _command("add_edge", {"data": edge_data}, id=edge_ids, source=node_ids, target=node_ids),
    _command("update_edge", {"label": labels, "data": edge_data}, id=edge_ids),
    _command("remove_edge", id=edge_ids),
    _command("splice_text", {"start": st.integers(0, 2)}, id=node_ids, field=keys, text=labels),
    _command("replace_text", id=node_ids, field=keys, text=labels),
    st.sampled_from([("checkpoint", {"name": "here"}), ("clear_canvas", {})]),
)
_members = single_commands.map(lambda each: {"name": each[0], "payload": each[1]})
commands = single_commands | _command("batch", commands=st.lists(_members, max_size=3))

# Random commands alone seldom build a tree with edges, where the hard cases are.
_FURNISHING = [
    ("add_node", {"id": "a", "x": 10.5, "y": 20}),
    ("add_node", {"id": "b", "parent": "a"}),
    ("add_node", {"id": "c", "parent": "b"}),
    ("add_node", {"id": "d"}),
    ("add_edge", {"id": "e1", "source": "b", "target": "d"}),
    ("add_edge", {"id": "e2", "source": "c", "target": "a"}),
]
histories = st.builds(
    lambda opening, rest: opening + rest,
    st.sampled_from([_FURNISHING, []]),
    st.lists(commands, min_size=5, max_size=30),
)
