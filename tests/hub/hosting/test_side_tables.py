"""An extension's tables through upgrades, crashes, erasing and its own absence."""

import base64
import signal
import sqlite3
from contextlib import closing

import pytest

from tests.support.hub_process import HubProcess, run_hub
from tests.support.people import canvas
from tests.support.waiting import until_answer
from tests.support.wire import join


@pytest.fixture(params=["folder", "cluster"])
def start(request, tmp_path, probe_variables):
    """Starts a hub on the same storage each time, after stopping the last."""
    backend, started = {}, []
    if request.param == "cluster":
        backend = {"database": request.getfixturevalue("postgres").new_database()}

    def start(*, is_installed=True, how=signal.SIGTERM, variables=None, **settings):
        if started:
            started[-1].stop(how)
        variables = (probe_variables if is_installed else {}) | (variables or {})
        started.append(HubProcess(tmp_path, variables=variables, **backend, **settings))
        return started[-1].start()

    yield start
    started[-1].kill()


async def test_a_job_that_a_crash_cut_off_is_run_again_and_lands_once(start):
    wire = await join(start(variables={"PROBE_HANGS": "1"}), "w")
    for _ in range(3):
        await wire.call("probe.add_task", {"due_at": 0})

    async def two_have_begun():
        return len((await canvas(wire))["nodes"]) == 2

    async def all_are_done():
        return not await wire.call("probe.task_ids")

    await until_answer(two_have_begun)
    wire = await join(start(how=signal.SIGKILL), "w")
    await until_answer(all_are_done)
    assert (await wire.state())["meta"]["version"] == 3


async def test_migrations_go_on_from_where_they_were_and_never_back(start):
    wire = await join(start(variables={"PROBE_MIGRATIONS": "1"}), "w")
    await wire.call("probe.add_task")
    assert await (await join(start(), "w")).call("probe.task_ids") == [1]
    with pytest.raises(AssertionError, match="extension probe are at version 2"):
        start(variables={"PROBE_MIGRATIONS": "1"})


async def test_while_it_is_not_installed_its_blobs_are_kept_and_its_rows_are_erased(start):
    hub = start()
    for slug in ("kept", "erased"):
        wire = await join(hub, slug)
        content = {"base64": base64.b64encode(slug.encode()).decode()}
        await wire.call("probe.add_task", {"blob": (await wire.call("blobs.put", content))["hash"]})
    await wire.call("blobs.put", {"base64": "AAAA"})

    admin = await join(start(is_installed=False), None)
    assert (await admin.call("blobs.collect", {"older_than": 0}))["deleted"] == 1
    for operation in ("workspaces.delete", "workspaces.erase"):
        await admin.call(operation, {"workspace": "erased"})

    wire = await join(start(), "kept")
    assert await wire.call("probe.task_ids") == [1]
    assert len((await wire.call("blobs.list"))["blobs"]) == 1


async def test_the_hook_for_erasing_runs_while_its_extension_is_disabled(
    start_hub, probe_variables
):
    hub = start_hub(variables=probe_variables, disabled_extensions="probe")
    admin = await join(hub, None)
    for operation in ("workspaces.create", "workspaces.delete", "workspaces.erase"):
        assert not (hub.data / "erased-w").exists()
        await admin.call(operation, {"workspace": "w"})
    assert (hub.data / "erased-w").exists()


async def test_its_rows_move_to_a_cluster_only_while_it_is_installed(
    start_hub, probe_variables, postgres, monkeypatch
):
    hub, database = start_hub(variables=probe_variables), postgres.new_database()
    await (await join(hub, "w")).call("probe.add_task")
    assert hub.stop() == 0
    with closing(sqlite3.connect(hub.data / "side.sqlite")) as tables:
        assert ("probe", 2) in tables.execute("SELECT * FROM extension_versions")
    flags = "migrate", "--data", hub.data, "--database", database
    assert "Install these first: probe" in run_hub(*flags).stderr
    monkeypatch.setenv("PYTHONPATH", probe_variables["PYTHONPATH"])
    assert run_hub(*flags).returncode == 0
    wire = await join(start_hub(variables=probe_variables, database=database), "w")
    await wire.call("probe.add_task")
    assert await wire.call("probe.task_ids") == [1, 2]
