"""The service `Calls`, as an extension uses it."""

import asyncio

import httpx
import pytest

from hub.api import ADMIN, Access, Context, Extension
from hub.api.calls import CallRedactor, Calls, call_id_of, error_of, has_ended
from hub.app import Hub
from hub.settings import Settings
from hub_protocol import HubError, Identity
from tests.support.hub_process import TOKEN
from tests.support.web import bearer


@pytest.fixture
def in_a_call(tmp_path):
    """Runs `body(context, calls)` as an operation of a hub, and returns what it returns."""

    async def run(body, **input):
        probe, results = Extension("probe"), []

        @probe.mutation(access=Access())
        async def go(context: Context, calls: Calls, password: str = "") -> None:
            results.extend(await asyncio.gather(body(context, calls), return_exceptions=True))

        @probe.query(access=ADMIN)
        async def guarded(context: Context) -> list[str | None]:
            return [context.identity.id, context.key]

        async with (
            Hub(Settings(data=tmp_path, token=TOKEN, welcome=False), extensions=[probe]) as hub,
            httpx.AsyncClient(
                transport=httpx.ASGITransport(hub), base_url="http://localhost"
            ) as web,
        ):
            await web.post("/api/probe/go", json=input, headers=bearer(TOKEN))
        if isinstance(result := results[0], BaseException):
            raise result
        return result

    return run


async def forever(context):
    await asyncio.Event().wait()


async def test_a_declaration_is_looked_up_by_name(in_a_call):
    async def body(context, calls):
        return calls.declaration("probe.guarded").type, calls.declaration("probe.missing")

    assert await in_a_call(body) == ("query", None)


async def test_an_operation_is_called_with_the_rights_of_the_given_identity(in_a_call):
    async def body(context, calls):
        with pytest.raises(HubError) as refused:
            await calls.call(context, "probe.guarded", {}, identity=Identity(id="ada"))
        admin = Identity(id="root", scopes=[*ADMIN.scopes])
        seen = await calls.call(context, "probe.guarded", {}, identity=admin, key="k")
        return refused.value.code, seen

    assert await in_a_call(body) == ("ACCESS_DENIED", ["root", "k"])


async def test_work_runs_as_a_call_that_can_be_the_parent_of_others_until_it_ends(in_a_call):
    async def body(context, calls):
        async def work(child):
            assert not has_ended(child)
            return child

        child = await calls.run(context, "probe.work", {}, work)
        assert call_id_of(child) != call_id_of(context)
        assert (has_ended(child), error_of(child)) == (True, None)
        await calls.run(child, "probe.work", {}, work)

    with pytest.raises(HubError, match="its parent has ended"):
        await in_a_call(body)


async def test_work_that_takes_too_long_times_out(in_a_call):
    with pytest.raises(HubError, match=r"it took over 0\.01 s"):
        await in_a_call(lambda context, calls: calls.run(context, "p.w", {}, forever, timeout=0.01))


async def test_a_call_is_aborted_by_its_id_with_a_reason(in_a_call):
    async def body(context, calls):
        started = asyncio.get_running_loop().create_future()

        async def work(child):
            started.set_result(child)
            await forever(child)

        running = asyncio.create_task(calls.run(context, "probe.work", {}, work))
        child = await started
        await calls.abort(call_id_of(child), child.request_id, "enough")
        with pytest.raises(HubError) as ended:
            await running
        return ended.value.code, error_of(child).details

    assert await in_a_call(body) == ("ABORTED", {"reason": "enough"})


async def test_a_redactor_hides_the_secrets_of_the_input_and_those_it_learns(in_a_call):
    async def body(context, calls):
        redactor = CallRedactor(context)
        redactor.learn({"api_key": "second-one", "title": "plain"})
        return redactor.trim("first-one second-one plain", 100)

    assert await in_a_call(body, password="first-one") == "[redacted] [redacted] plain"
