import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from hub_client import Client, errors
from hub_client.blocking import BlockingClient, connect
from tests.support.hub_process import TOKEN


def client_threads():
    return [each for each in threading.enumerate() if each.name == "hub-client"]


def test_it_reads_writes_and_listens_without_await(hub, slug):
    with connect(hub.url, slug, token=TOKEN, create=True) as canvas:
        events = canvas.events(timeout=0.05)
        node = canvas.add_node(label="Hello")
        with pytest.raises(errors.NodeExists):
            canvas.add_node(node.id)
        assert dict(canvas.nodes) == {node.id: node}
        assert [event.type for event in events] == ["NodeAdded"]
    assert (canvas.status, client_threads()) == ("closed", [])
    with pytest.raises(errors.Closed):
        canvas.add_node()


def test_threads_may_share_it_and_a_close_ends_their_loops(hub, slug):
    with ThreadPoolExecutor(8) as pool:
        with connect(hub.url, slug, token=TOKEN, create=True) as canvas:
            listening = pool.submit(list, canvas.events())
            nodes = list(pool.map(lambda _: canvas.add_node(), range(200)))
            assert len({(node.x, node.y) for node in nodes}) == len(canvas.nodes) == 200
        assert [event.version for event in listening.result()] == list(range(1, 201))


def test_a_failed_connection_leaves_no_thread(hub, slug):
    with pytest.raises(errors.WorkspaceNotFound):
        connect(hub.url, slug, token=TOKEN)
    assert client_threads() == []


def test_it_offers_all_that_the_async_client_does_but_futures():
    offered = {name for name in dir(Client) if not name.startswith("_")}
    assert offered - set(dir(BlockingClient)) == {"submit", "nodes", "edges"}
