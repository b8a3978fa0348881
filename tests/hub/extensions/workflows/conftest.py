import asyncio
from collections import defaultdict

import pytest

from hub_client import Spoke, connect
from hub_protocol import Context, errors
from tests.conftest import backend_of
from tests.support.hub_process import TOKEN, HubProcess
from tests.support.model import KEY, mock_model


@pytest.fixture(scope="session")
def model():
    with mock_model() as server:
        yield server


@pytest.fixture(scope="session")
def model_hub(request, tmp_path_factory, model):
    settings = {"other_models": "large", "max_model_calls": 3, "invoke_hosts": model.host}
    folder = tmp_path_factory.mktemp("flows")
    process = HubProcess(folder, **model.settings, **settings, **backend_of(request)).start()
    try:
        yield process
        assert process.stop() == 0
        assert "Traceback" not in process.log
        assert KEY not in process.log
        files = (path for path in process.data.rglob("*") if path.is_file())
        assert not [path for path in files if KEY.encode() in path.read_bytes()]
    finally:
        process.kill()


@pytest.fixture
async def canvas(model_hub, slug):
    async with connect(model_hub.url, slug, token=TOKEN, create=True) as client:
        yield client


class Bot:
    """`hold` waits until its tag is released. `flaky` fails a number of times."""

    def __init__(self, name):
        self.hold, self.flaky, self.double = (f"{name}.{it}" for it in ("hold", "flaky", "double"))
        self.held, self.cancelled, self.keys = [], [], []
        self.gates = defaultdict(asyncio.Event)
        self.spoke = spoke = Spoke(name)

        @spoke.query()
        async def hold(tag: str) -> str:
            self.held.append(tag)
            try:
                await self.gates[tag].wait()
            except asyncio.CancelledError:
                self.cancelled.append(tag)
                raise
            return tag

        @spoke.mutation()
        async def flaky(context: Context, failures: int) -> int:
            self.keys.append(context.key)
            if len(self.keys) <= failures:
                raise errors.ExecutionError("not yet")
            return len(self.keys)

        @spoke.query()
        async def double(number: int) -> int:
            """Twice a number."""
            return 2 * number

    def release(self, *tags):
        for tag in tags:
            self.gates[tag].set()


@pytest.fixture
async def bot(canvas, slug):
    await canvas.serve((bot := Bot(slug.replace("-", ""))).spoke)
    return bot
