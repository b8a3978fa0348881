import sqlite3
from contextlib import closing

from hub.storage import DataFolder
from hub.storage.side_tables import SqliteTables
from tests.support.hub_process import run_hub


async def test_a_hub_does_not_start_on_side_tables_that_it_cannot_read(tmp_path):
    tables = SqliteTables(DataFolder(tmp_path))
    await tables.migrate()
    await tables.close()
    with closing(sqlite3.connect(tmp_path / "side.sqlite")) as database, database:
        database.execute("UPDATE alembic_version SET version_num = 'later'")
    newer = run_hub("serve", data=tmp_path, port=0)
    (tmp_path / "side.sqlite").write_bytes(b"no database" * 100)
    damaged = run_hub("serve", data=tmp_path, port=0)
    assert (newer.returncode, "Upgrade Canvas Hub" in newer.stderr) == (1, True)
    assert (damaged.returncode, "side.sqlite" in damaged.stderr) == (1, True)
