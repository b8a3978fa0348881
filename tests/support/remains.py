"""Looks for a text in all that a hub has stored."""

import re
from base64 import b64decode

from tests.support.hub_process import psql

_BASE64 = re.compile(rb"[A-Za-z0-9+/]{12,}={0,2}")


def holds(content, text):
    """Also inside base64, as Yjs updates are, and in hex, as PostgreSQL shows bytes."""
    decoded = (b64decode(it) for it in _BASE64.findall(content) if len(it) % 4 == 0)
    is_in_hex = text.encode().hex().encode() in content
    return is_in_hex or any(text.encode() in each for each in (content, *decoded))


def places_of(hub, text):
    """The files of the data folder and the tables of the database that have it."""
    files = (each for each in hub.data.rglob("*") if each.is_file())
    found = {str(each.relative_to(hub.data)) for each in files if holds(_read(each), text)}
    if database := hub.settings.get("database"):
        tables = psql(database, "SELECT tablename FROM pg_tables WHERE schemaname = 'public'")
        query = " UNION ALL ".join(f"SELECT '{it} ' || each::text FROM {it} each" for it in tables)
        found |= {row.split()[0] for row in psql(database, query) if holds(row.encode(), text)}
    return found


def _read(path):
    try:
        return path.read_bytes()
    except FileNotFoundError:
        return b""
