import sqlite3
from contextlib import closing

from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from hub.storage import DataFolder
from hub.storage.side_tables import SqliteTables
from hub.storage.tables import metadata
from tests.support.hub_process import run_hub


async def migrated(path):
    tables = SqliteTables(DataFolder(path))
    try:
        await tables.migrate()
        return await tables.run(
            lambda connection: compare_metadata(MigrationContext.configure(connection), metadata)
        )
    finally:
        await tables.close()


async def test_the_migrations_make_the_tables_that_the_code_expects(tmp_path):
    assert await migrated(tmp_path) == []


async def test_a_hub_does_not_start_on_side_tables_that_it_cannot_read(tmp_path):
    await migrated(tmp_path)
    with closing(sqlite3.connect(tmp_path / "side.sqlite")) as database, database:
        database.execute("UPDATE alembic_version SET version_num = 'later'")
    newer = run_hub("serve", data=tmp_path, port=0)
    (tmp_path / "side.sqlite").write_bytes(b"no database" * 100)
    damaged = run_hub("serve", data=tmp_path, port=0)
    assert (newer.returncode, "Upgrade Canvas Hub" in newer.stderr) == (1, True)
    assert (damaged.returncode, "side.sqlite" in damaged.stderr) == (1, True)
