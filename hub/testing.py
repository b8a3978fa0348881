"""pytest fixtures for your own extensions and bots: `pytest_plugins = ["hub.testing"]`.

The hub runs in a thread of the test's process, so tests may be plain or `async`.
"""

import asyncio
import secrets
import socket
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Any

import jwt
import pytest
import uvicorn

from hub.app import Hub
from hub.hosting.extension import declarations_of
from hub.hosting.loading import all_extensions
from hub.settings import Settings
from hub_client import Client, blocking, connect
from hub_client.connection import Connecting
from hub_client.loop_thread import LoopThread
from hub_protocol import Namespace

__all__ = ["Link", "RunningHub", "hub", "hub_extensions", "hub_settings"]

_HOST = "127.0.0.1"
_EDITING = ("read", "write")


class _GivenSettings(Settings):
    """It reads no `HUB_*` variables, which may name a real hub's database or bucket."""

    @classmethod
    def settings_customise_sources(cls, *_: Any, **sources: Any) -> tuple[Any, ...]:
        return (sources["init_settings"],)


class Link:
    """A way to the hub that can be cut. Pass it to `connect`, or use its `url`."""

    def __init__(self, thread: LoopThread, port: int) -> None:
        self._thread, self._port = thread, port
        self._is_cut = False
        self._relays: set[asyncio.Task[Any]] = set()
        self._server = thread.run(asyncio.start_server(self._relay, _HOST, 0))
        self.url = f"http://{_HOST}:{self._server.sockets[0].getsockname()[1]}"

    def cut(self) -> None:
        """Drop its connections, and refuse new ones. Nothing passes once this has returned."""
        self._is_cut = True
        self._thread.run(self._drop_all())

    def restore(self) -> None:
        self._is_cut = False

    def close(self) -> None:
        self._thread.call(self._server.close)
        self.cut()

    async def _drop_all(self) -> None:
        for each in self._relays:
            each.cancel()
        if self._relays:
            await asyncio.wait(self._relays)

    async def _relay(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        task = asyncio.current_task()
        assert task is not None
        self._relays.add(task)
        with ExitStack() as on_exit, suppress(OSError, asyncio.CancelledError):
            on_exit.callback(self._relays.discard, task)
            on_exit.callback(writer.close)
            if not self._is_cut:
                from_hub, to_hub = await asyncio.open_connection(_HOST, self._port)
                on_exit.callback(to_hub.close)
                await asyncio.gather(_pass_on(reader, to_hub), _pass_on(from_hub, writer))


class RunningHub:
    """A hub on a data folder and a free loopback port. Use it with `with`, or as a fixture."""

    def __init__(self, data: Path, extensions: Iterable[Namespace] = (), **settings: Any) -> None:
        self.admin_token, self._secret = secrets.token_hex(32), secrets.token_hex(32)
        given = {"data": data, "token": self.admin_token, "jwt_secret": self._secret}
        self._settings = {"welcome": False, **settings, **given}
        self._extensions = tuple(extensions)
        self._port = 0
        self._on_exit = ExitStack()

    @property
    def url(self) -> str:
        return f"http://{_HOST}:{self._port}"

    def token(
        self,
        id: str,
        rights: Collection[str] = _EDITING,
        *,
        workspace: str = "*",
        scopes: Collection[str] = (),
    ) -> str:
        """A token for any identity."""
        claims = {"id": id, "resources": {f"workspace:{workspace}": [*rights]}, "scopes": [*scopes]}
        return jwt.encode(claims, self._secret, "HS256")

    def connect(
        self,
        workspace: str = "test",
        id: str | None = None,
        rights: Collection[str] = _EDITING,
        *,
        scopes: Collection[str] = (),
        link: Link | None = None,
    ) -> Connecting[Client]:
        """An async client, for `async with`. Without an `id` it is the admin."""
        token = self._prepared(workspace, id, rights, scopes)
        return connect((link or self).url, workspace, token=token)

    def client(
        self,
        workspace: str = "test",
        id: str | None = None,
        rights: Collection[str] = _EDITING,
        *,
        scopes: Collection[str] = (),
        link: Link | None = None,
    ) -> blocking.BlockingClient:
        """As `connect`, for a blocking client. It is closed with the hub."""
        token = self._prepared(workspace, id, rights, scopes)
        client = blocking.connect((link or self).url, workspace, token=token)
        self._on_exit.callback(client.close, 0)
        return client

    def link(self) -> Link:
        return self._on_exit.enter_context(closing(Link(self._thread, self._port)))

    def restart(self) -> None:
        """It keeps its data and its address, so clients reconnect."""
        self._thread.run(self._stop())
        self._thread.run(self._start())

    def __enter__(self) -> "RunningHub":
        with ExitStack() as on_exit:
            self._thread = LoopThread()
            on_exit.callback(self._thread.stop)
            self._thread.run(self._start())
            on_exit.callback(lambda: self._thread.run(self._stop()))
            self._on_exit = on_exit.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._on_exit.close()

    def _prepared(
        self, workspace: str, id: str | None, rights: Collection[str], scopes: Collection[str]
    ) -> str:
        """It makes the workspace, which the identity itself may have no right to."""
        blocking.connect(self.url, workspace, token=self.admin_token, create=True).close()
        return self.admin_token if id is None else self.token(id, rights, scopes=scopes)

    def _checked_settings(self) -> Settings:
        extensions = all_extensions(self._extensions)
        declared = (model for each in extensions for model in declarations_of(each).settings)
        own = [each for each in declared if not issubclass(Settings, each)]
        model: type[Settings] = type("Settings", (_GivenSettings, *own), {})
        if unknown := self._settings.keys() - model.model_fields.keys():
            raise TypeError(f"there is no setting {min(unknown)}")
        return model(**self._settings)

    async def _start(self) -> None:
        self._hub = Hub(self._checked_settings(), extensions=self._extensions)
        await self._hub.__aenter__()
        listener = socket.create_server((_HOST, self._port))
        self._port = listener.getsockname()[1]
        self._hub.listens_at(self.url)
        frame_bytes = self._hub.settings.max_frame_bytes
        config = uvicorn.Config(self._hub, lifespan="off", log_config=None, ws_max_size=frame_bytes)
        self._server = uvicorn.Server(config)
        self._serving = asyncio.create_task(self._server.serve([listener]))

    async def _stop(self) -> None:
        await self._hub.drain()
        self._server.should_exit = True
        await self._serving
        await self._hub.__aexit__()


async def _pass_on(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    with closing(writer):
        while data := await reader.read(65_536):
            writer.write(data)
            await writer.drain()


@pytest.fixture
def hub_extensions() -> list[Namespace]:
    """Override it to give the extensions that are not installed as packages."""
    return []


@pytest.fixture
def hub_settings() -> dict[str, Any]:
    """Override it to give settings, by their names in lower case without `HUB_`."""
    return {}


@pytest.fixture
def hub(
    tmp_path: Path, hub_extensions: list[Namespace], hub_settings: dict[str, Any]
) -> Iterator[RunningHub]:
    """A hub of the test's own."""
    with RunningHub(tmp_path / "hub-data", hub_extensions, **hub_settings) as running:
        yield running
