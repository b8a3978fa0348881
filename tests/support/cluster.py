"""Real servers of one hub."""

from contextlib import contextmanager

from bench.servers.daemon import free_port
from tests.support.hub_process import HubProcess
from tests.support.waiting import until_answer
from tests.support.web import browser


@contextmanager
def servers_in(folder, count, **options):
    """They start at the same moment, as under an orchestrator."""
    servers = [HubProcess(folder / f"node-{number}", **options) for number in range(count)]
    try:
        for server in servers:
            server.port = free_port()
            server.launch()
        yield [server.wait_until_listening() for server in servers]
    finally:
        for server in servers:
            server.kill()
    for server in servers:
        assert "Traceback" not in server.log


async def readiness(server):
    async with browser(server) as web:
        return (await web.get("/readyz")).status_code


async def until_ready(server, status=200):
    async def is_so():
        return await readiness(server) == status

    await until_answer(is_so)


async def until_redis(servers, *, is_up):
    async def is_so():
        return f"hub_redis_up {is_up:.1f}" in (await web.get("/metrics")).text

    for server in servers:
        async with browser(server) as web:
            await until_answer(is_so)


async def peers_of(wire, is_enough):
    """Follows presence until its map of sessions will do."""
    peers = wire.__dict__.setdefault("peers", {})
    while not is_enough(peers):
        for session, state in (await wire.next("presence"))["peers"].items():
            peers.pop(session, None)
            if state is not None:
                peers[session] = state
    return peers


async def status_of(wire, request_id, *wanted):
    async def record():
        values, _ = await wire.attempt("calls.get", {"request_id": request_id})
        return values and values[0]["status"] in wanted and values[0]

    return await until_answer(record)
