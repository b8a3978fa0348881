"""Imports a canvas that is too large for one command, by calls that commit one by one."""

import asyncio
from collections.abc import Awaitable, Callable, Iterator
from contextlib import suppress
from typing import Any

from hub.canvas_files.files import Content
from hub_protocol import MSGPACK, ClearCanvas, Command, HubError, Limits, command_payload, errors
from hub_protocol.counting import count_msgpack
from hub_protocol.values import JsonObject

# From an operation and its input, less the workspace, to its output as plain values.
Call = Callable[[str, JsonObject], Awaitable[Any]]


def fits_one_command(content: Content, size: int, limits: Limits) -> bool:
    count = len(content.nodes) + len(content.edges)
    if count > limits.max_batch_commands or size > _room(limits):
        return False
    commands = [*content.nodes, *content.edges]
    return (
        size < limits.max_values
        or _values_in(MSGPACK.encode(commands), limits) < limits.max_values // 2
    )


async def import_in_parts(
    call: Call, content: Content, limits: Limits, *, replace: bool
) -> JsonObject:
    """As `canvas.import`, but for its warnings. Whatever can be checked is checked first."""
    clearing = [ClearCanvas()] if replace else []
    parts = await asyncio.to_thread(
        list[list[JsonObject]], _parts([*clearing, *content.nodes, *content.edges], limits)
    )
    with suppress(errors.WorkspaceExists):
        await call("workspaces.create", {"title": content.title})
    if not replace:
        state = await call("canvas.get_state", {})
        for node in (each for each in content.nodes if each.id in state["nodes"]):
            raise errors.NodeExists(f"node {errors.excerpt(node.id)} exists already")
        for edge in (each for each in content.edges if each.id in state["edges"]):
            raise errors.EdgeExists(f"edge {errors.excerpt(edge.id)} exists already")
    committed: list[str] = []
    for commands in parts:
        try:
            reply = await call("canvas.batch", {"commands": commands})
        except HubError as error:
            if left := await _undo(call, committed):
                error.message += f"; {left} of the file's {len(parts)} parts could not be undone"
            raise
        version = reply["version"]
        committed += (event["id"] for event in reply["events"][-1:])
    counts = {"nodes": len(content.nodes), "edges": len(content.edges)}
    return counts | {"version": version, "duplicate": False}


async def _undo(call: Call, commands: list[str]) -> int:
    """For when a rule refuses a later part. It returns how many parts stay, whole or in part."""
    left = 0
    for done, command in enumerate(reversed(commands)):
        try:
            reply = await call("canvas.undo", {"step": [command]})
        except HubError:
            return left + len(commands) - done
        left += reply["reversal"]["skipped_count"] > 0
    return left


def _parts(commands: list[Command], limits: Limits) -> Iterator[list[JsonObject]]:
    part: list[JsonObject] = []
    total, total_values, room, most = 0, 0, _room(limits), limits.max_values - 16
    for command in commands:
        member = {"name": command.command_name, "payload": command_payload(command)}
        values = _values_in(encoded := MSGPACK.encode(member), limits)
        if (size := len(encoded)) > room:
            what = f"{errors.excerpt(getattr(command, 'id', ''))} is too large"
            raise errors.LimitExceeded.of("max_frame_bytes", limits.max_frame_bytes, what)
        is_full = total + size > room or total_values + values > most
        if part and (is_full or len(part) == limits.max_batch_commands):
            yield part
            part, total, total_values = [], 0, 0
        part.append(member)
        total, total_values = total + size, total_values + values
    yield part


def _values_in(encoded: bytes, limits: Limits) -> int:
    return count_msgpack(encoded, limits.max_values)


def _room(limits: Limits) -> int:
    return limits.max_frame_bytes - 512  # For the rest of the frame.
