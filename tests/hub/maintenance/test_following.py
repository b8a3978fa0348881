"""The first formats of Yjs documents, consumers and webhooks. Never edit the samples.

The backup's log is trimmed, so the document is partly in its start and partly in an event.
"""

from contextlib import aclosing
from pathlib import Path

import pytest

from hub_client import connect
from tests.support.hub_process import TOKEN, run_hub
from tests.support.team import ask

BACKUP, EXPORT = (Path(__file__).with_name(it) for it in ("following-1.zip", "yjs-export-1.zip"))
TEXT = "Die Größe 😀"


@pytest.mark.parametrize("migrates", [False, True])
async def test_a_backup_opens(start_hub, tmp_path, postgres, migrates):
    assert run_hub("restore", BACKUP, "--data", data := tmp_path / "hub-0/data").returncode == 0
    database = postgres.new_database() if migrates else None
    if migrates:
        assert run_hub("migrate", "--data", data, "--database", database).returncode == 0
    hub = start_hub(database=database)
    async with connect(hub.url, "w", token=TOKEN) as canvas:
        assert await canvas.yjs.text("n", "body") == TEXT
        async with aclosing(canvas.consume("indexer")) as events:
            assert (await anext(events)).payload["id"] == "later"
        (hook,) = (await canvas.call("webhooks.list"))["webhooks"]
        assert (hook["state"], hook["behind"], hook["types"]) == ("paused", 1, ["NodeAdded"])


async def test_an_export_opens(hub, slug):
    assert run_hub("import", slug, EXPORT, url=hub.url, token=TOKEN).returncode == 0
    found = await ask(hub, TOKEN, "yjs.get_text", workspace=slug, node="n", field="body")
    assert found["text"] == TEXT
