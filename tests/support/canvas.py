"""Workspaces in memory, with no hub."""

from hub_protocol import Event, Limits, Workspace, WorkspaceMeta, decide, evolve, parse_command

META = WorkspaceMeta(slug="w", title="w", created_at=0.0)


def content(state):
    return dict(state.nodes), dict(state.edges)


def empty():
    return Workspace(META)


def run(state, name, payload, command_id=None):
    """Decide and apply a command as a hub would, and return its events."""
    changes = decide(state, parse_command(name, payload, Limits()))
    last = state.version + len(changes)
    command_id = command_id or f"c{last}"
    events = []
    for version, change in enumerate(changes, state.version + 1):
        ids = (command_id, None) if version == last else (f"{command_id}/{version}", command_id)
        events.append(Event(ids[0], 0.0, version, "w", *change, ids[1], "tester"))
        evolve(state, events[-1])
    return events
