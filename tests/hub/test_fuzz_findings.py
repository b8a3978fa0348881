"""What `scripts/fuzz` has found."""

from hub.storage.event_log import Position
from hub.storage.snapshot_file import read_snapshot, write_snapshot
from tests.support.wire import join


async def test_a_snapshot_from_before_the_start_of_the_log_is_rebuilt(start_hub):
    hub = start_hub()
    await (await join(hub, "w")).do("add_node", {"id": "a"})
    hub.stop()
    path = hub.folder_of("w") / "snapshot.json"
    write_snapshot(path, read_snapshot(path)._replace(position=Position(1, -1, 0)))

    assert list((await join(hub.start(), "w")).snapshot["nodes"]) == ["a"]
    assert "before the start of the log" in hub.log
