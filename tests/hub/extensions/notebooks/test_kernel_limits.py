"""No workspace and no identity can take all kernels, or fill the queues."""

from contextlib import AsyncExitStack

import pytest

from hub.api.jobs import Requester
from hub.extensions.notebooks.kernel_limits import check_room_to_attach, refusal_to_start
from hub.extensions.notebooks.settings import NotebookSettings
from hub_client import connect
from hub_protocol import Identity, errors
from tests.support.hub_process import sign
from tests.support.notebooks import run, status_of

RIGHTS = "read", "write", "execute"


async def limit_of(work):
    with pytest.raises((errors.KernelUnavailable, errors.LimitExceeded)) as refusal:
        await work
    return refusal.value.details["limit"]


async def new_book(client):
    return (await client.notebooks.create(sources=[]))["notebook"]


async def test_a_workspace_and_an_identity_leave_kernels_for_the_others(start_own):
    hub = start_own(max_kernels=2)
    async with AsyncExitStack() as stack:

        async def launch(who, slug):
            joining = connect(hub.url, slug, token=sign(who, *RIGHTS), create=True)
            client = await stack.enter_async_context(joining)
            await client.notebooks.launch(book := await new_book(client))
            return client, book

        ada, book = await launch("ada", "a")
        assert await limit_of(launch("ada", "b")) == "max_kernels_per_identity"
        assert await limit_of(launch("bob", "a")) == "max_kernels_per_workspace"
        await launch("bob", "b")
        assert await limit_of(launch("eve", "c")) == "max_kernels"
        assert (await ada.notebooks.restart(book))["status"] == "idle"


def test_the_shares_follow_the_settings_and_do_not_hold_an_admin():
    def room(identity, **settings):
        running = []
        while not refusal_to_start(NotebookSettings(**settings), running, "w", identity):
            running.append(Requester("w", identity.id))
        return len(running)

    ada, admin = Identity(id="ada"), Identity(id="admin", scopes=["admin"])
    assert (room(ada), room(admin), room(ada, max_kernels=1)) == (12, 16, 1)
    assert room(ada, max_kernels_per_identity=3) == room(ada, max_kernels_per_workspace=3) == 3


def test_kernels_on_other_machines_are_bounded_for_an_identity_and_for_the_hub():
    for party, others in (
        ("identity", [Requester(str(it), "ada") for it in range(128)]),
        ("hub", [Requester(str(it), str(it)) for it in range(512)]),
    ):
        check_room_to_attach(others[1:], Requester("w", "ada"))
        with pytest.raises(errors.LimitExceeded, match=f"max_attached_kernels_per_{party}"):
            check_room_to_attach(others, Requester("w", "ada"))


async def test_a_workspace_at_its_limit_can_replace_an_attached_kernel_but_not_add_one(canvas):
    *books, extra = [await new_book(canvas) for _ in range(65)]
    for each in (*books, books[0]):
        await canvas.call("notebooks.attach", {"notebook": each})
    refused = canvas.call("notebooks.attach", {"notebook": extra})
    assert await limit_of(refused) == "max_attached_kernels_per_workspace"
    assert (status_of(canvas, books[0]), status_of(canvas, extra)) == ("starting", None)


async def test_queues_are_bounded_for_a_notebook_an_identity_and_a_workspace(hub, canvas, slug):
    books = [await new_book(canvas) for _ in range(5)]
    for each in books:
        await canvas.call("notebooks.attach", {"notebook": each})

    async def fill(who, book):
        async with connect(hub.url, slug, token=sign(who, *RIGHTS)) as client:
            await run(client, books[book], "v", variables={"v": "x" * 3_500_000}, wait=False)

    await fill("ada", 0)
    assert await limit_of(fill("bob", 0)) == "max_queued_cells"
    await fill("ada", 1)
    assert await limit_of(fill("ada", 2)) == "max_queued_cells_per_identity"
    await fill("bob", 2)
    await fill("bob", 3)
    assert await limit_of(fill("eve", 4)) == "max_queued_cells_per_workspace"
    await canvas.notebooks.shutdown(books[0])
    await fill("eve", 4)
