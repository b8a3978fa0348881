"""What the side tables need in order to mean the same in SQLite and in PostgreSQL."""

import re
from typing import Any

from sqlalchemy import Connection, Dialect, Table, Text, TypeDecorator, func, select
from sqlalchemy.dialects import postgresql, sqlite

_ESCAPED = re.compile("\x01(.)", re.DOTALL)


def escape(text: str) -> str:
    """PostgreSQL's text cannot hold U+0000. This keeps texts apart, and in their order."""
    return text.replace("\x01", "\x01\x02").replace("\x00", "\x01\x01")


def unescape(text: str) -> str:
    return _ESCAPED.sub(lambda found: chr(ord(found[1]) - 1), text) if "\x01" in text else text


class _Escaped(TypeDecorator[str]):
    impl = Text
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: Dialect) -> str | None:
        return value and escape(value)

    def process_result_value(self, value: str | None, dialect: Dialect) -> str | None:
        return value and unescape(value)


AnyText = Text().with_variant(_Escaped(), "postgresql")


def insert(connection: Connection, table: Table) -> postgresql.Insert | sqlite.Insert:
    """An insert that can be told what to do on a conflict."""
    dialect: Any = postgresql if is_shared(connection) else sqlite
    statement: postgresql.Insert | sqlite.Insert = dialect.insert(table)
    return statement


def upsert(
    connection: Connection, table: Table, key: dict[str, Any], fields: dict[str, Any]
) -> None:
    """Set `fields` in the row with this primary key, which is added if it is missing."""
    statement = insert(connection, table).values(key | fields)
    columns = [table.c[name] for name in key]
    connection.execute(statement.on_conflict_do_update(index_elements=columns, set_=fields))


def lock_until_commit(connection: Connection, job: str) -> None:
    """For a transaction that writes by what it has read. In SQLite all take turns anyway."""
    if is_shared(connection):
        connection.execute(select(func.pg_advisory_xact_lock(func.hashtext(f"canvas-hub {job}"))))


def is_shared(connection: Connection) -> bool:
    return connection.dialect.name == "postgresql"
