"""Each of the socket's commands as an operation."""

import inspect
from typing import Any

import msgspec

from hub.calls.rights import WRITE
from hub.limits.cooperative import cooperatively
from hub.workspaces import WorkspaceRegistry
from hub.workspaces.writing import Write, Written, commit, stack_of
from hub_protocol import Context, HubError, Limits, Namespace, errors, parse_command
from hub_protocol.commands import COMMANDS, PAYLOADS
from hub_protocol.operations import invalid_input
from hub_protocol.signatures import struct_schema
from hub_protocol.values import Id, JsonObject, Version

commands = Namespace("canvas")

_OF_EDITS = (errors.PathNotFound, errors.ItemExists, errors.PreconditionFailed)
_OWN_ERRORS: dict[str, list[type[HubError]]] = {
    "add_node": [errors.NodeExists, errors.NodeNotFound],
    "move_node": [errors.NodeNotFound],
    "resize_node": [errors.NodeNotFound],
    "update_node": [errors.NodeNotFound, errors.IllegalTransition],
    "edit_data": [errors.NodeNotFound, errors.IllegalTransition, *_OF_EDITS],
    "reparent_node": [errors.NodeNotFound, errors.ParentCycle],
    "remove_node": [errors.NodeNotFound],
    "add_edge": [errors.EdgeExists, errors.NodeNotFound, errors.InvalidSourceRef],
    "update_edge": [errors.EdgeNotFound, errors.InvalidSourceRef],
    "edit_edge_data": [errors.EdgeNotFound, errors.InvalidSourceRef, *_OF_EDITS],
    "remove_edge": [errors.EdgeNotFound],
    "clear_canvas": [],
    "checkpoint": [],
    "edit_text": [errors.NodeNotFound, errors.TextOutOfSync],
    "splice_text": [errors.NodeNotFound],
    "replace_text": [errors.NodeNotFound],
}
_OWN_ERRORS["batch"] = [
    *dict.fromkeys(error for each in _OWN_ERRORS.values() for error in each),
    errors.UnknownCommand,
]
_OWN_ERRORS["undo"] = _OWN_ERRORS["redo"] = [errors.NothingToUndo]

_NOT_TOOLS = ("clear_canvas", "edit_text", "splice_text", "redo", "edit_edge_data")

_ADVICE = {
    "add_node": "Choose an id that no node has. label is its title, and data any JSON. node_type "
    "is card by default, or note (Markdown in data.text) or area (it holds other nodes).",
    "move_node": "x and y are its top left corner, relative to its parent's.",
    "update_node": "The keys of data are set, those that are null are removed, and the rest stay.",
    "edit_data": "Use it for lists, counters and tables. A path's step is a key of a map, or the "
    'id or position of an item in a list, as in ["rows", "r1", "value"].',
    "resize_node": "width and height are in pixels. A node with no size is about 200 by 120.",
    "reparent_node": "parent is a node's id, or null for the top level. Without x and y, the node "
    "stays where it is on the canvas.",
    "remove_node": "Its children stay on the canvas, unless recursive is true.",
    "update_edge": "What is left out stays as it is. In data, null removes a key.",
    "remove_edge": "The nodes at its ends stay. get_node lists a node's edges.",
    "add_edge": "Choose an id that no edge has. source and target are ids of nodes.",
    "replace_text": "field is a key of data, text by default. Pass the text that you read as base.",
    "undo": "reversal.skipped lists what was left alone.",
    "batch": "Each is {name, payload}: a command such as add_node, and its input without "
    "workspace. Use it to draw many things at once.",
}


# What any command takes beside its payload: the type, and the schema.
_OPTIONS: dict[str, tuple[Any, JsonObject]] = {
    "expected_version": (
        Version,
        {"type": "integer", "minimum": 0, "description": "Refuse at any other version"},
    ),
    "stack": (Id, {"type": "string", "description": "An undo stack of your own"}),
    "undoable": (bool, {"type": "boolean"}),
}


def _input_schema(name: str) -> JsonObject:
    schema = struct_schema(PAYLOADS[name])
    del schema["title"], schema["description"]
    workspace = {"type": "string", "description": "The workspace's slug"}
    options = {name: schema for name, (_, schema) in _OPTIONS.items()}
    return schema | {
        "properties": {"workspace": workspace, **schema["properties"], **options},
        "required": ["workspace", *schema["required"]],
    }


def _declare(name: str) -> None:
    @commands.mutation(
        name=name,
        description=f"{inspect.getdoc(COMMANDS[name])} {_ADVICE.get(name, '')}".strip(),
        access=WRITE,
        errors=[*_OWN_ERRORS[name], errors.VersionConflict, errors.IdempotencyConflict],
        input_schema=_input_schema(name),
        tool=name not in _NOT_TOOLS,
    )
    async def run(
        context: Context, workspaces: WorkspaceRegistry, limits: Limits, input: Any
    ) -> Written:
        payload = dict(input)
        slug, options = payload.pop("workspace"), _take_options(payload)

        def check() -> Write:
            return Write.of(parse_command(name, payload, limits), payload)

        write = await cooperatively(check)
        async with workspaces.use(slug) as workspace:
            options.setdefault("stack", stack_of(context))
            identity, key = context.identity, context.key
            return await commit(workspace, write, identity=identity, key=key, **options)


def _take_options(payload: JsonObject) -> JsonObject:
    options = {}
    for name, (kind, _) in _OPTIONS.items():
        try:
            if (value := payload.pop(name, None)) is not None:
                options[name] = msgspec.convert(value, kind, strict=False)
        except msgspec.ValidationError as error:
            raise invalid_input([([name], str(error))]) from None
    return options


for _name in COMMANDS:
    _declare(_name)
