"""macOS's F_FULLFSYNC, whose answers are played here."""

import errno
import fcntl
import os
from unittest.mock import Mock

import pytest

from hub.storage.durable import write_atomically


@pytest.fixture
def system(monkeypatch):
    system = Mock(fsync=Mock(wraps=os.fsync))
    monkeypatch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr(fcntl, "fcntl", system.full_sync)
    monkeypatch.setattr(os, "fsync", system.fsync)
    return system


@pytest.mark.parametrize("code", [None, errno.ENOTSUP, errno.ENOTTY, errno.EINVAL])
def test_only_a_volume_without_a_full_sync_gets_a_plain_one(system, tmp_path, code):
    system.full_sync.side_effect = code and OSError(code, os.strerror(code))
    write_atomically(tmp_path / "file", [b"new"])
    assert (tmp_path / "file").read_bytes() == b"new"
    assert (system.full_sync.call_count, system.fsync.call_count) == (2, 2 if code else 0)


@pytest.mark.parametrize(
    ("full", "plain"), [(errno.EIO, None), (errno.ENOSPC, None), (errno.ENOTSUP, errno.EIO)]
)
def test_an_error_of_the_disk_is_never_hidden(system, tmp_path, full, plain):
    (path := tmp_path / "file").write_bytes(b"old")
    system.full_sync.side_effect = OSError(full, os.strerror(full))
    system.fsync.side_effect = plain and OSError(plain, os.strerror(plain))
    with pytest.raises(OSError, match=os.strerror(plain or full)):
        write_atomically(path, [b"new"])
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"old"]
