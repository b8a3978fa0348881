"""`hub serve` on a disk that the test controls through marker files beside a log."""

import os
import time
from errno import EIO
from pathlib import Path

PROGRAM = ("-m", "tests.support.faulty_disk", "serve")


class Disk:
    """The disk under one workspace's log."""

    def __init__(self, folder):
        self.hold = folder / "hold"
        self.held = folder / "held"
        self.fail = folder / "fail"
        self.syncs = folder / "syncs"

    def sync_count(self):
        return self.syncs.stat().st_size


def _fsync(descriptor, real=os.fsync):
    path = Path(f"/proc/self/fd/{descriptor}").readlink()
    if path.name == "events.jsonl":
        disk = Disk(path.parent)
        while disk.hold.exists():
            disk.held.touch()
            time.sleep(0.002)
        if disk.fail.exists():
            raise OSError(EIO, os.strerror(EIO))
        with disk.syncs.open("a") as tally:
            tally.write(".")
    real(descriptor)


if __name__ == "__main__":
    from hub.cli import main

    os.fsync = _fsync
    main()
