"""A workspace's folder, written without a hub."""

from contextlib import closing

from hub.storage import Commit, catalog, recovery
from hub.storage.log_lines import encode_commits
from hub.storage.snapshot_file import Saved, write_snapshot
from hub_protocol import HubError
from tests.support.canvas import content, run


def write_history(folder, history, snapshot_after=None):
    """Returns, by the log's length after each command, the version and content there."""
    catalog.create(folder)
    log, state, _ = recovery.recover(folder)
    points = {0: (0, content(state))}
    with closing(log):
        for number, named in enumerate(history):
            try:
                events = run(state, *named)
            except HubError:
                events = []
            if events:
                lines, _ = encode_commits([Commit(events, f"{number:024x}")], log.end.offset)
                log.end = log.append(lines, state.version)
                points[log.end.offset] = state.version, content(state)
            if number == snapshot_after:
                write_snapshot(folder / recovery.SNAPSHOT, Saved(state.freeze(), log.end, {}))
    return points


def recovered(folder):
    log, state, _ = recovery.recover(folder)
    log.close()
    return state.version, content(state)
