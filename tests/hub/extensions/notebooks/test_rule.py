import pytest

from hub_client import connect
from hub_protocol import errors
from tests.support.hub_process import TOKEN, sign


async def test_a_writer_cannot_queue_a_cell_while_the_extension_is_disabled(start_hub):
    hub = start_hub(disabled_extensions="notebooks")
    entry = {"queue": {"e": {"seq": 1, "cell": "cell", "source": "1", "batch": "b"}}}
    async with (
        connect(hub.url, "w", token=TOKEN, create=True) as canvas,
        connect(hub.url, "w", token=sign("ada", "read", "write")) as writer,
    ):
        with pytest.raises(errors.OperationNotFound):
            await canvas.notebooks.create()
        added = await writer.add_node("book", node_type="jupyter:notebook", data=entry)
        assert added.data == {}
        for data in (entry, {"kernel": {"status": "idle"}}, {"path": "a.ipynb"}):
            with pytest.raises(errors.ValidationError, match="Only the hub can set"):
                await writer.update_node("book", data=data)
        await writer.update_node("book", data={"metadata": {"title": "A"}})
        assert writer.nodes["book"].data == {"metadata": {"title": "A"}}
