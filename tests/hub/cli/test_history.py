import json
import os
import pty
import subprocess
import sys

from tests.support.hub_process import TOKEN, environment, run_hub
from tests.support.wire import join


async def test_nothing_is_destroyed_unasked(hub, slug):
    wire = await join(hub, slug)
    await wire.do("add_node", {"id": "n", "label": "secret"})
    await wire.do("add_edge", {"id": "e", "source": "n", "target": "n", "label": "secret"})
    await wire.do("remove_node", {"id": "n"})

    def run(*arguments):
        return run_hub("history", *arguments, stdin="y\n", url=hub.url, token=TOKEN)

    def answer(reply):
        ours, theirs = pty.openpty()
        with os.fdopen(ours, "wb", buffering=0) as keyboard:
            keyboard.write(reply)
            command = [sys.executable, "-m", "hub", "history", "redact", slug, "n"]
            variables = environment(url=hub.url, token=TOKEN)
            done = subprocess.run(command, stdin=theirs, env=variables, capture_output=True)
        os.close(theirs)
        assert b"It cannot be undone. Go ahead?" in done.stderr
        return done.returncode

    for arguments in ("redact", slug, "n"), ("trim", slug, "--before", 1):
        done = run(*arguments)
        assert (done.returncode, "Add --yes" in done.stderr) == (1, True)
    assert answer(b"\n") == 1
    assert len(hub.logged_events(slug)) == 4

    assert answer(b"y\n") == 0
    assert run("redact", slug, "e", "--edge", "--yes").stdout.startswith("Redacted the edge")
    assert "secret" not in json.dumps(hub.logged_events(slug))
    assert "NODE_NOT_FOUND" in run("redact", slug, "e", "--yes").stderr
    assert "starts at version 4." in run("trim", slug, "--before", 4, "--yes").stdout
