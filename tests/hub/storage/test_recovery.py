import json
import re
from contextlib import closing

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hub.storage import catalog, recovery
from hub.storage.event_log import LogDamage
from tests.support import strategies
from tests.support.stored import recovered, write_history

HISTORY = [("add_node", {"id": id, "label": f"label {id}"}) for id in "abcde"]
histories = strategies.histories.map(lambda history: HISTORY[3:] + history)
snapshot_points = st.none() | st.integers(0, 8)


def last(points):
    return points[max(points)]


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "w"


@pytest.mark.rules("M4")
@given(history=histories, snapshot_after=snapshot_points)
def test_what_is_loaded_equals_what_was_live(tmp_path_factory, history, snapshot_after):
    folder = tmp_path_factory.mktemp("data") / "w"
    points = write_history(folder, history, snapshot_after)
    assert recovered(folder) == last(points)


@pytest.mark.rules("C9")
@given(history=histories, snapshot_after=snapshot_points, data=st.data())
def test_a_log_cut_at_any_byte_opens_at_its_last_whole_command(
    tmp_path_factory, history, snapshot_after, data
):
    folder = tmp_path_factory.mktemp("data") / "w"
    points = write_history(folder, history, snapshot_after)
    log = folder / catalog.LOG
    whole = log.read_bytes()
    line_ends = [match.end() for match in re.finditer(b"\n", whole)]
    before_newlines = [end - 1 for end in line_ends]
    cut = data.draw(st.integers(1, len(whole)) | st.sampled_from(line_ends + before_newlines))
    log.write_bytes(whole[:cut])

    kept = max(offset for offset in points if offset <= cut + 1)  # Its newline may be missing.
    assert recovered(folder) == points[kept]
    assert log.read_bytes() == whole[:kept]
    assert b"".join(path.read_bytes() for path in folder.glob("dropped-*.txt")) == whole[kept:cut]
    assert recovered(folder) == points[kept]


@given(history=histories, snapshot_after=snapshot_points, data=st.data())
def test_any_changed_byte_before_the_last_line_is_found_and_named(
    tmp_path_factory, history, snapshot_after, data
):
    folder = tmp_path_factory.mktemp("data") / "w"
    write_history(folder, history, snapshot_after)
    log = folder / catalog.LOG
    damaged = bytearray(log.read_bytes())
    at = data.draw(st.integers(0, damaged.rindex(b"\n", 0, -1)))
    line = damaged.count(b"\n", 0, at) + 1
    damaged[at] ^= data.draw(st.integers(1, 255))
    log.write_bytes(damaged)
    before = {path: path.read_bytes() for path in folder.iterdir()}

    with pytest.raises(LogDamage) as damage:
        recovered(folder)
    assert damage.value.line == line
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


@pytest.mark.parametrize("snapshot_after", [None, 4])
def test_no_single_changed_byte_near_the_end_loses_a_line_before_the_last(folder, snapshot_after):
    write_history(folder, HISTORY, snapshot_after)
    log = folder / catalog.LOG
    *early, fourth, fifth = log.read_bytes().splitlines(keepends=True)
    for at in range(len(fourth)):
        changed = fourth[:at] + bytes([fourth[at] ^ 1]) + fourth[at + 1 :]
        log.write_bytes(b"".join([*early, changed, fifth]))
        with pytest.raises(LogDamage, match="line 4"):
            recovered(folder)


def test_a_last_line_that_was_finished_is_torn_only_if_it_has_a_hole(folder):
    write_history(folder, HISTORY)
    log = folder / catalog.LOG
    whole = log.read_bytes()
    log.write_bytes(whole.replace(b"label e", b"label E"))
    with pytest.raises(LogDamage, match="line 5"):
        recovered(folder)
    log.write_bytes(whole.replace(b"label e", bytes(7)))
    assert recovered(folder)[0] == 4


@pytest.mark.parametrize(
    ("order", "line"), [([0, 1, 3, 4], 3), ([0, 1, 1, 2, 3, 4], 3), ([1, 0, 2, 3, 4], 1)]
)
def test_missing_repeated_or_swapped_lines_are_damage(folder, order, line):
    write_history(folder, HISTORY)
    lines = (folder / catalog.LOG).read_bytes().splitlines(keepends=True)
    (folder / catalog.LOG).write_bytes(b"".join(lines[number] for number in order))
    with pytest.raises(LogDamage, match=f"line {line}: .* missing or repeated"):
        recovered(folder)


@pytest.mark.parametrize("tail", [bytes(4096), b'{"id": "x"\n', b"\xff\xfe", b"\n"])
def test_rubbish_after_the_last_command_is_dropped(folder, tail):
    points = write_history(folder, HISTORY)
    with (folder / catalog.LOG).open("ab") as log:
        log.write(tail)
    assert recovered(folder) == last(points)


def test_a_workspace_whose_log_is_gone_never_opens_blank(folder):
    write_history(folder, HISTORY, snapshot_after=4)
    (folder / catalog.LOG).write_bytes(b"")
    with pytest.raises(LogDamage, match="empty"):
        recovered(folder)
    (folder / catalog.LOG).unlink()
    with pytest.raises(LogDamage, match="missing"):
        recovered(folder)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda data: b"",
        lambda data: b"{}",
        lambda data: data[: len(data) // 2],
        lambda data: data.replace(b"label c", b"label C"),
        lambda data: data.replace(b'"version":4', b'"version":3'),
        lambda data: data + b"\xff",
    ],
)
def test_a_damaged_snapshot_is_not_believed(folder, spoil):
    points = write_history(folder, HISTORY, snapshot_after=3)
    snapshot = folder / recovery.SNAPSHOT
    assert list(json.loads(snapshot.read_bytes())["nodes"]) == list("abcd")
    snapshot.write_bytes(spoil(snapshot.read_bytes()))
    assert recovered(folder) == last(points)


def test_a_sound_snapshot_is_used_and_another_logs_is_not(folder, tmp_path):
    write_history(folder, HISTORY, snapshot_after=3)
    log, _, snapshot_version = recovery.recover(folder)
    log.close()
    assert snapshot_version == 4

    other = tmp_path / "other"
    points = write_history(other, HISTORY[::-1])
    (folder / recovery.SNAPSHOT).rename(other / recovery.SNAPSHOT)
    assert recovered(other) == last(points)


def test_a_line_mended_by_hand_and_windows_line_ends_are_read(folder):
    write_history(folder, HISTORY, snapshot_after=4)
    lines = (folder / catalog.LOG).read_text().splitlines()
    mended = json.loads(lines[2])
    del mended["crc"]
    mended["payload"]["label"] = "mended"
    lines[2] = json.dumps(mended)
    (folder / catalog.LOG).write_bytes("".join(f"{line}\r\n" for line in lines).encode())
    version, (nodes, _) = recovered(folder)
    assert (version, nodes["c"].label) == (5, "mended")


def test_any_range_of_events_can_be_read_back(folder):
    sizes = [number * 997 % 9000 for number in range(120)]
    write_history(folder, [("checkpoint", {"name": "x" * (size + 1)}) for size in sizes])
    with closing(recovery.recover(folder).log) as log:
        for first in range(1, 121):
            events = log.read(first, min(first + 2, 120), None)
            assert [len(each.payload["name"]) - 1 for each in events] == sizes[first - 1 :][:3]
        assert log.read(1, 120, 10_000) is None
