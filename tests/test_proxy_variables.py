"""`http_proxy` and its kin are for other machines. Only the tests' own proxy knows ELSEWHERE."""

import os
import urllib.request

import pytest

from hub.storage.blob_bucket import BucketBlobs
from hub_client import connect
from hub_protocol.addresses import is_local
from tests.support import flows, notebooks
from tests.support.agents import agent, use
from tests.support.forward_proxy import forward_proxy
from tests.support.hub_process import TOKEN, run_hub
from tests.support.model import mock_model

ELSEWHERE = "elsewhere.invalid"
NAMES = ("http_proxy", "https_proxy", "all_proxy")


@pytest.fixture
def proxy(request, monkeypatch):
    for name in [*os.environ]:
        if name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)
    monkeypatch.setattr(urllib.request, "_opener", None)  # It remembers the variables.
    with forward_proxy() as server:
        for name in getattr(request, "param", NAMES):
            monkeypatch.setenv(name, server.url)
        yield server


def test_every_spelling_of_this_machine_is_local_and_no_lookalike():
    local = "localhost LocalHost. a.localhost 127.0.0.1 127.8.9.1 127.1 0.0.0.0 [::1] [::]"
    for host in (*local.split(), "[::ffff:127.0.0.1]", "a:b@localhost"):
        assert is_local(f"ws://{host}:80/ws"), host
    for host in ("localhost.invalid", "notlocalhost", "127.0.0.1.invalid", "localhost@a", "[", ""):
        assert not is_local(f"ws://{host}:80/ws"), host
    assert not any(map(is_local, ("http://192.0.2.1", "http://[2001:db8::1]")))


async def edit_and_transfer(url, slug):
    async with connect(url, slug, token=TOKEN, create=True) as canvas:
        await canvas.add_node()
        assert await canvas.download((await canvas.upload(b"pump")).hash) == b"pump"


@pytest.mark.parametrize("proxy", [NAMES, [*map(str.upper, NAMES)]], indirect=True)
async def test_the_sdk_and_the_command_line_use_it_only_for_other_hosts(start_hub, proxy, slug):
    hub = start_hub(allowed_hosts=ELSEWHERE)
    for url in (hub.url, f"http://localhost:{hub.port}"):
        await edit_and_transfer(url, slug)
        assert slug in run_hub("workspaces", "list", url=url, token=TOKEN).stdout
    assert proxy.asked == []

    await edit_and_transfer(url := f"http://{ELSEWHERE}:{hub.port}", slug)
    assert slug in run_hub("workspaces", "list", url=url, token=TOKEN).stdout
    assert proxy.asked == [(each, ELSEWHERE) for each in ("CONNECT", "POST", "GET", "CONNECT")]


async def test_mcp_and_a_kernel_that_is_given_the_variables_call_back_directly(
    start_hub, proxy, slug
):
    hub = start_hub(kernel_variables=",".join(NAMES))
    async with connect(hub.url, slug, token=TOKEN, create=True) as canvas:
        book = (await canvas.notebooks.create(sources=[]))["notebook"]
        source = "import os; print(os.environ['http_proxy'], 'x' * 5000)"  # It becomes a blob.
        assert proxy.url in (await notebooks.run(canvas, book, source))["text"]
        await canvas.notebooks.shutdown(book)
    async with agent(hub, "stdio") as client:
        assert slug in str(await use(client, "workspaces_list"))
    assert proxy.asked == []


@pytest.mark.parametrize(("host", "proxied"), [("127.0.0.1", []), (ELSEWHERE, [ELSEWHERE])])
async def test_only_a_model_on_another_host_is_asked_through_it(
    start_hub, proxy, slug, host, proxied
):
    with mock_model() as model:
        url = model.settings["model_url"].replace("127.0.0.1", host)
        hub = start_hub(**model.settings | {"model_url": url})
        async with connect(hub.url, slug, token=TOKEN, create=True) as canvas:
            chat = flows.flow("a", a=flows.step("LLM", "m"), m=flows.say("{a@content}"))
            seen = await flows.follow(canvas, await flows.add(canvas, chat), query="pump")
    assert "pump" in seen.said[0]
    assert [host for _, host in proxy.asked] == proxied


@pytest.mark.parametrize(("host", "proxied"), [("127.0.0.1", set()), (ELSEWHERE, {ELSEWHERE})])
async def test_only_a_bucket_on_another_host_is_reached_through_it(
    bucket, proxy, monkeypatch, slug, host, proxied
):
    for name, value in bucket.variables.items():
        monkeypatch.setenv(name, value)
    # The variable for S3 wins over the general one.
    monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://general.invalid:{bucket.port}")
    monkeypatch.setenv("AWS_ENDPOINT_URL_S3", f"http://{host}:{bucket.port}")
    bucket.request("PUT", f"blobs/{slug}/ab/{'c' * 62}", content=b"pump")
    blobs = BucketBlobs(f"s3://blobs/{slug}")
    try:
        assert [each async for each in blobs.read("ab" + "c" * 62, 0, 4)] == [b"pump"]
    finally:
        await blobs.close()
    assert {host for _, host in proxy.asked} == proxied
