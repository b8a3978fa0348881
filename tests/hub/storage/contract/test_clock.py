"""Event times never fall, though the clock that they come from steps back."""

import time

from tests.support.hub_process import psql
from tests.support.wire import join

HOUR = 3600
# A cluster's events take their time from the database, and a data folder's from the process.
AHEAD_IN_THE_DATABASE = f"""
CREATE SCHEMA fast;
CREATE FUNCTION fast.clock_timestamp() RETURNS timestamptz
    RETURN pg_catalog.clock_timestamp() + interval '{HOUR} s';
ALTER ROLE CURRENT_USER IN DATABASE {{name}} SET search_path = public, fast, pg_catalog
"""
AHEAD_IN_THE_PROCESS = f"""
import os, sys, time
from hub.cli import main

flag, real = sys.argv.pop(1), time.time
time.time = lambda: real() + {HOUR} * (not os.path.exists(flag))
main()
"""


async def test_times_rise_through_a_step_back_a_restart_and_rewrites(
    start_hub, new_storage, tmp_path
):
    storage, flag = new_storage(), tmp_path / "stepped-back"
    if database := storage.get("database"):
        psql(database, AHEAD_IN_THE_DATABASE.format(name=database.rpartition("/")[2]))
        hub = start_hub(**storage)
    else:
        hub = start_hub(program=("-c", AHEAD_IN_THE_PROCESS, str(flag), "serve"))
    wire = await join(hub, "w")
    first = await wire.do("add_node", {"id": "ahead"})
    assert first["ts"] > time.time() + HOUR / 2

    flag.touch()
    if database:
        psql(database, "DROP SCHEMA fast CASCADE")
    elsewhere = await (await join(hub, "other")).do("add_node", {"id": "n"})
    assert elsewhere["ts"] < time.time() + HOUR / 2
    await wire.do("add_node", {"id": "behind"})
    hub.kill()
    hub = start_hub(**storage | {"variables": {"HUB_DATA": str(hub.data)}})
    wire = await join(hub, "w", create=False)
    await wire.do("add_node", {"id": "restarted"})
    for name, input in (("redact", {"node": "ahead"}), ("trim", {"before": 1})):
        await wire.call(f"history.{name}", {"workspace": "w", **input})
        wire = await join(hub, "w")
        await wire.do("add_node", {"id": name})

    events = [first, *(await wire.call("history.events"))["events"]]
    times = [each["ts"] for each in events]
    assert (len(times), times) == (7, sorted(set(times)))
    for each in events:
        assert (await wire.call("canvas.get_state", {"at": each["ts"]}))["version"] == each[
            "version"
        ]
