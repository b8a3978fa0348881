"""What the commands that talk to a running hub have in common."""

import inspect
import signal
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

import typer

from hub.cli import output
from hub.cli.address import Address, find_hub, find_url
from hub.cli.options import DataOption, fail, settings_for
from hub.errors import StorageError
from hub_client import blocking
from hub_client.transport import http_url
from hub_protocol import JSON, HubError, errors
from hub_protocol.texts import decode_text

GIVE_UP_SECONDS = 30.0
MAX_FILE_BYTES = 256 * 1024 * 1024
_MAX_DEPTH = 200

UrlOption = Annotated[
    str | None,
    typer.Option(help="The hub. Or set HUB_URL.", show_default="the local one"),
]
TokenOption = Annotated[
    str | None, typer.Option(help="Or set HUB_TOKEN.", show_default="the data folder's admin token")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON, for scripts.")]
KeyOption = Annotated[str | None, typer.Option(help="An idempotency key: a repeat lands once.")]
Workspace = Annotated[str, typer.Argument(help="The workspace's slug.")]

_SHARED = {"url": UrlOption, "token": TokenOption, "data": DataOption, "as_json": JsonOption}


class Remote:
    """The hub, connected to on first use."""

    def __init__(
        self,
        on_exit: ExitStack,
        url: str | None = None,
        token: str | None = None,
        data: Path | None = None,
        as_json: bool = False,
    ) -> None:
        self.as_json = as_json
        self._on_exit = on_exit
        self._flags = (url, token, data)

    def address(self) -> Address:
        return find_hub(*self._flags)

    def url(self) -> str:
        """For a command that needs no token, or that prints a link."""
        url, _, data = self._flags
        try:
            return http_url(find_url(url, settings_for(data)))
        except ValueError as error:
            raise errors.ValidationError(str(error)) from None

    @cached_property
    def connection(self) -> blocking.BlockingConnection:
        url, token = self.address()
        try:
            connection = blocking.connect_calls(url, token=token, give_up_after=GIVE_UP_SECONDS)
        except ValueError as error:
            raise errors.ValidationError(str(error)) from None
        return self._on_exit.enter_context(connection)

    def joined(self, workspace: str, *, create: bool = False) -> blocking.BlockingClient:
        url, token = self.address()
        try:
            return blocking.connect(
                url, workspace, token=token, create=create, give_up_after=GIVE_UP_SECONDS
            )
        except ValueError as error:
            raise errors.ValidationError(str(error)) from None

    def call(self, operation: str, /, key: str | None = None, **fields: Any) -> Any:
        """Fields that are None are left out."""
        input = {name: value for name, value in fields.items() if value is not None}
        return self.connection.call(operation, input, key=key)

    def say(self, data: Any, sentence: str) -> None:
        if self.as_json:
            output.print_json(data)
        else:
            output.print_text(sentence)

    def show(self, data: Any) -> None:
        output.print_json(data, indent=0 if self.as_json else 2)

    def list(self, rows: Iterable[Any], columns: output.Columns) -> None:
        if self.as_json:
            output.print_json([*rows])
        else:
            output.print_table(rows, columns)


def remote(command: Callable[..., None]) -> Callable[..., None]:
    """Makes a Typer command of a function whose first parameter is a `Remote`."""

    def run(context: typer.Context, **arguments: Any) -> None:
        # Each of the shared flags may also stand before the command.
        own = {name: arguments.pop(name) for name in _SHARED}
        flags = context.obj | {
            name: flag for name, flag in own.items() if flag not in (None, False)
        }
        with explaining(flags["as_json"]), ExitStack() as on_exit:
            command(Remote(on_exit, **flags), **arguments)

    by_name = inspect.Parameter.KEYWORD_ONLY
    _, *declared = inspect.signature(command).parameters.values()
    parameters = [
        inspect.Parameter("context", by_name, annotation=typer.Context),
        *(each.replace(kind=by_name) for each in declared),
        *(
            inspect.Parameter(
                name, by_name, default=False if name == "as_json" else None, annotation=kind
            )
            for name, kind in _SHARED.items()
        ),
    ]
    run.__name__, run.__doc__ = command.__name__, command.__doc__
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run


def named_in(
    listed: list[Any], kind: str, wanted: str, missing: type[HubError], command: str = ""
) -> str:
    """The id of the one that has this id or name. Each has its id under `kind`."""
    if any(each[kind] == wanted for each in listed):
        return wanted
    named: list[str] = [it[kind] for it in listed if it["name"].casefold() == wanted.casefold()]
    if len(named) > 1:
        raise errors.ValidationError(
            f"There are several with that name. Give one of these ids: {', '.join(named[:9])}"
        )
    if not named:
        hint = f"`hub {command or kind + 's'} list` shows them"
        raise missing(f"there is no {kind} {errors.excerpt(wanted)}; {hint}")
    return named[0]


def read_text(path: Path) -> str:
    """A file in any of JSON's encodings; `-` is standard input."""
    return decode_text(read_bytes(path))


def read_bytes(path: Path) -> bytes:
    try:
        with open(0 if path == Path("-") else path, "rb") as file:  # noqa: PTH123
            is_too_large = path.is_file() and path.stat().st_size > MAX_FILE_BYTES
            content = b"" if is_too_large else file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise errors.InvalidFile(f"cannot read {path}: {error.strerror}") from None
    if is_too_large or len(content) > MAX_FILE_BYTES:
        raise errors.LimitExceeded.of("max_file_bytes", MAX_FILE_BYTES, f"{path} is too large")
    return content


def json_argument(text: str | None) -> Any:
    """JSON itself, `@file`, or `-` for standard input."""
    if text is None:
        return None
    if text == "-" or text.startswith("@"):
        text = read_text(Path(text.removeprefix("@")))
    return JSON.decode_value(text, _MAX_DEPTH)


@contextmanager
def explaining(as_json: bool) -> Iterator[None]:
    try:
        yield
    except (HubError, StorageError) as cause:
        error = cause if isinstance(cause, HubError) else errors.InvalidFile(str(cause))
        if not as_json:
            fail(output.printable(f"{error.message} ({error.code})"))
        typer.echo(output.json_text(errors.error_body(error)), err=True)
        raise typer.Exit(1) from None


def pairs_in(pairs: list[str] | None) -> dict[str, str]:
    for pair in (each for each in pairs or () if "=" not in each):
        raise errors.ValidationError(f"write {errors.excerpt(pair)} as KEY=VALUE")
    return dict(pair.split("=", 1) for pair in pairs or ())


def write_file(path: Path, content: bytes) -> None:
    try:
        path.write_bytes(content)
    except OSError as error:
        raise errors.InvalidFile(f"cannot write {path}: {error.strerror}") from None


def stop_on_signals() -> None:
    """As on Ctrl+C, so that it cleans up."""
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name):  # Windows has no SIGHUP.
            signal.signal(getattr(signal, name), lambda *_: signal.raise_signal(signal.SIGINT))
