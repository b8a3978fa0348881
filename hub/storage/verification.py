"""Replays a workspace's log, and compares it with what is cached. It blocks, and writes nothing."""

from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, field
from pathlib import Path

from pycrdt import Text

from hub.storage.catalog import LOG
from hub.storage.event_log import EventLog, LogDamage
from hub.storage.keyframes import Keyframes
from hub.storage.log_head import LogHead
from hub.storage.projection import Projection, Texts
from hub.storage.recovery import SNAPSHOT, meta_of, projection_of, replay_line, start_of
from hub.storage.snapshot_file import BadSnapshot, Saved, read_snapshot
from hub.yjs.binary import clocks_in
from hub.yjs.merging import doc_of
from hub.yjs.plain_text import plain_text
from hub_protocol import Workspace
from hub_protocol.deltas import text_in
from hub_protocol.errors import excerpt
from hub_protocol.values import is_same

_ATTEMPTS = 3


@dataclass
class VerificationResult:
    """`compared` counts the snapshot and the keyframes that the replay was held against."""

    workspace: str
    version: int = 0
    compared: int = 0
    problems: list[str] = field(default_factory=list)


def verify(folder: Path) -> VerificationResult:
    return repeated_if_rewritten(lambda: _verify(folder), lambda: _head_of(folder))


def repeated_if_rewritten(
    check: Callable[[], VerificationResult], read_head: Callable[[], object]
) -> VerificationResult:
    """A log that is redacted or trimmed while it is being read looks damaged."""
    for _ in range(_ATTEMPTS):
        head, result = read_head(), check()
        if not result.problems or read_head() == head:
            return result
    result.problems = ["it was redacted or trimmed during each attempt to check it. Try again"]
    return result


def _head_of(folder: Path) -> LogHead | None:
    with suppress(LogDamage, OSError), closing(EventLog(folder / LOG, writable=False)) as log:
        return log.head
    return None


def _verify(folder: Path) -> VerificationResult:
    """A hub may be writing meanwhile: the snapshot is read first, so the log reaches it."""
    result = VerificationResult(folder.name)
    snapshot = _read(folder / SNAPSHOT, result)
    keyframes = {position.version: path for position, path in Keyframes(folder).listed()}
    state = Projection(meta_of(folder, 0))

    def compare() -> None:
        if snapshot is not None and snapshot.position.version == state.version:
            compare_with_texts(SNAPSHOT, snapshot, state, result)
        if (path := keyframes.pop(state.version, None)) and (saved := _read(path, result)):
            _compare(f"keyframe {path.name}", saved, state, result)

    try:
        with closing(EventLog(folder / LOG, writable=False)) as log:
            start = log.start()
            state = projection_of(start_of(log), state.meta)
            compare()
            for lines, _, _ in log.commands(start.version, start.offset):
                for line in lines:
                    replay_line(state, line)
                    compare()
    except (LogDamage, OSError) as error:
        result.problems.append(str(error))
    else:
        result.problems += text_problems(LOG, state.texts, state)
        if snapshot is not None and snapshot.position.version > state.version:
            ahead = snapshot.position.version
            result.problems.append(f"{SNAPSHOT} is at version {ahead}: the log has lost events")
    result.version = state.version
    return result


def _read(path: Path, result: VerificationResult) -> Saved | None:
    try:
        return read_snapshot(path)
    except FileNotFoundError:
        return None
    except (BadSnapshot, OSError) as error:
        result.problems.append(f"{path.name}: {error}")
        return None


def compare_with_texts(
    name: str, saved: Saved, state: Projection, result: VerificationResult
) -> None:
    _compare(name, saved, state, result)
    if saved.texts.keys() != state.texts.keys() or _content(saved.yjs) != _content(state.yjs):
        result.problems.append(f"{name} has Yjs updates that differ from the log's")
    else:
        result.problems += text_problems(name, saved.texts, state)


def _content(docs: Texts) -> dict[tuple[str, str], object]:
    return {
        (id, key): (clocks_in(doc_of(updates).get_state()), plain_text(updates))
        for id, fields in docs.items()
        for key, updates in fields.items()
    }


def _compare(name: str, saved: Saved, state: Workspace, result: VerificationResult) -> None:
    result.compared += 1
    differs = f"{name} differs from the log at version {state.version}"
    if saved.state.event_id != state.event_id:
        result.problems.append(f"{differs}: it follows another event")
    for kind, cached, replayed in (
        ("node", {node.id: node for node in saved.state.nodes}, state.nodes),
        ("edge", {edge.id: edge for edge in saved.state.edges}, state.edges),
    ):
        for item_id in sorted({*cached, *replayed}):
            one, other = cached.get(item_id), replayed.get(item_id)
            if not (one and other and one == other and is_same(one.data, other.data)):
                result.problems.append(f"{differs}, first in {kind} {excerpt(item_id)}")
                break


def text_problems(name: str, texts: Texts, state: Workspace) -> Iterator[str]:
    for node_id, fields in texts.items():
        for key, updates in fields.items():
            if str(doc_of(updates).get(key, type=Text)) != text_in(state.nodes[node_id], key):
                yield f"{name}: the Yjs text of node {excerpt(node_id)} is not its plain text"
