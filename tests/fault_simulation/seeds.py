"""Runs one seed, with all that could differ between two runs of it taken from that seed."""

import logging
import os
import random
import tempfile
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from unittest.mock import patch

import pycrdt

from hub.storage import event_log, file_rewrite, receipts
from hub.yjs import merging
from tests.fault_simulation.clockwork import EPOCH, Loop
from tests.fault_simulation.world import World


async def _nothing_found(*arguments, find=receipts.Receipts.find):
    await find(*arguments)
    return {}


SAFEGUARDS = {
    "fsync": lambda world: patch.object(world.disk, "sync", lambda _: None),
    "fsync-of-rewrite": lambda world: patch.object(world.renames, "sync", lambda _: None),
    "deduplication": lambda _: patch.object(receipts.Receipts, "find", _nothing_found),
}
# Small enough for a few dozen commands to meet each.
SIZES = {
    "hub.storage.snapshots.SNAPSHOT_EVERY": (3, 20, 10_000),
    "hub.storage.keyframes.MIN_SPACING": (1000, 10**6),
    "hub.storage.receipts.FLUSH_AT": (1, 7, 10_000),
    "hub.storage.receipts.MAX_UNINDEXED": (3, 10**6, 10**6),
    "hub.storage.command_index.MAX_FRESH_ROWS": (4, 10_000),
    "hub.storage.command_index.MAX_FILTERED": (20, 10**6),
    "hub.workspaces.command_queue.MAX_GROUP_BYTES": (300, 10**6),
    "hub.gateways.websocket.parts.PART_BYTES": (300, 10**6),
    "hub_client.replica.MAX_IN_FLIGHT": (2, 2048),
}


class _Complaints(logging.Handler):
    def __init__(self):
        super().__init__(logging.ERROR)
        self.errors = []

    def emit(self, record):
        if record.exc_info:
            self.errors.append(record.exc_info[1])


def run_seed(seed, without=None):
    """Returns the final log and a tally of what happened, or raises."""
    chance, loop, complaints = random.Random(seed), Loop(), _Complaints()
    ids, opened = random.Random(chance.random()), []

    class Document(pycrdt.Doc):
        def __class_getitem__(cls, _):
            return partial(pycrdt.Doc, client_id=ids.getrandbits(32))

    def remember(log, *arguments, open_log=event_log.EventLog.__init__, **options):
        open_log(log, *arguments, **options)
        opened.append(log)

    def close(log, close_log=event_log.EventLog.close):
        opened.remove(log)
        close_log(log)

    with ExitStack() as stack:
        enter = stack.enter_context
        for target, replacement in {
            "time.monotonic": loop.time,
            "time.time": lambda: EPOCH + loop.time(),
            "time.time_ns": lambda: int((EPOCH + loop.time()) * 1e9),
            "secrets.token_hex": lambda size: ids.randbytes(size).hex(),
            "os.fsync": lambda _: None,  # The simulated disk says what is durable.
            "logging.root.handlers": [complaints],
            "hub.storage.event_log.EventLog.__init__": remember,
            "hub.storage.event_log.EventLog.close": close,
            **{name: chance.choice(sizes) for name, sizes in SIZES.items()},
        }.items():
            enter(patch(target, replacement))
        world = World(chance, Path(enter(tempfile.TemporaryDirectory(dir=_memory_folder()))))
        enter(patch.multiple(event_log, os=world.disk, durable=world.disk))
        enter(patch.object(file_rewrite, "durable", world.renames))
        enter(patch.object(merging, "Doc", Document))
        if without is not None:
            enter(SAFEGUARDS[without](world))
        try:
            loop.run_until_complete(world.live())
            world.check()
            return world.machine.log.read_bytes(), world.tally
        finally:
            first_error = complaints.errors[:1]
            _bury(world, loop)
            for log in opened:
                log._file.close()
            if first_error:
                raise first_error[0]


def _bury(world, loop):
    """The tasks of dead processes wait for threads that never answer."""
    loop.call_soon(partial(world.machine.crash, loses_power=False))
    while unfinished := [task for task in loop.tasks if not task.done()]:
        for task in unfinished:
            task.cancel()
        loop.call_soon(loop.stop)
        loop.run_forever()
    loop.close()


def _memory_folder():
    return "/dev/shm" if os.access("/dev/shm", os.W_OK) else None
