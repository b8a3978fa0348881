"""What fuzzing has found."""

from base64 import b64encode

import pytest

from hub.storage.event_log import LogDamage, Position
from hub.storage.log_lines import Commit, encode_commits
from hub.storage.snapshot_file import read_snapshot, write_snapshot
from hub.text.shared_text import seed_of
from hub_protocol import Event
from tests.support.stored import recovered, write_history
from tests.support.wire import join

TEXT = "one \N{GRINNING FACE} twö"
PANICKING_UPDATE = (
    "AQC/5PHrGQABAQR0ZXh0AoS/5PHrGQELZSDwn5iAIAR3w7YBAgDEv+Tx6xkBv+Tx6xkCAsOpBAEARL/k8esZAAFh"
    "wQEAv+Tx6xkAAsQBAr/k8esZAAFixAECAQMCY2QCAQEBAr/k8esZAQAC"
)


async def test_a_snapshot_from_before_the_start_of_the_log_is_rebuilt(start_hub):
    hub = start_hub()
    await (await join(hub, "w")).do("add_node", {"id": "a"})
    hub.stop()
    path = hub.folder_of("w") / "snapshot.json"
    write_snapshot(path, read_snapshot(path)._replace(position=Position(1, -1, 0)))

    assert list((await join(hub.start(), "w")).snapshot["nodes"]) == ["a"]
    assert "before the start of the log" in hub.log


def test_an_update_that_makes_the_library_panic_in_a_replay_is_damage(tmp_path):
    folder = tmp_path / "w"
    write_history(folder, [("add_node", {"id": "n", "data": {"text": TEXT}})])
    # The replay merges a text's updates once it has more than 64.
    updates = [b64encode(seed_of("text", TEXT)).decode(), PANICKING_UPDATE, *["AAA="] * 63]
    with (folder / "events.jsonl").open("ab") as log:
        for version, update in enumerate(updates, 2):
            payload = {"id": "n", "field": "text", "delta": [], "update": update}
            event = Event(f"c{version}", 0.0, version, "w", "TextEdited", payload, None, "ada")
            log.write(encode_commits([Commit([event], "digest")], 0)[0])

    with pytest.raises(LogDamage, match=r"line 66: .*Unreadable"):
        recovered(folder)
