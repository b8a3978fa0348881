"""Operations that misbehave on request. The tests run them in the hub, and in a spoke."""

import asyncio
import sys
import threading
from collections.abc import AsyncIterator
from typing import Any

from pydantic import BaseModel, SecretStr

from hub_protocol import Access, Context, HubError, Namespace, errors


class OutOfStock(HubError):
    """There is none left."""

    code = "OUT_OF_STOCK"
    http_status = 410


class Unlisted(HubError):
    code = "UNLISTED"


class Point(BaseModel):
    x: int
    y: int


class Door(BaseModel):
    codes: list[SecretStr]


def make_lab(name):
    lab, anyone = Namespace(name), Access()
    notes = {}

    @lab.query(access=anyone)
    async def echo(value: Any = None) -> Any:
        return value

    @lab.query(access=anyone)
    async def flip(point: Point) -> Point:
        return Point(x=point.y, y=point.x)

    @lab.query(access=anyone)
    def thread() -> str:
        return threading.current_thread().name

    @lab.query(access=anyone)
    async def whoami(context: Context) -> dict[str, Any]:
        return {"id": context.identity.id, "deadline": context.deadline, "key": context.key}

    @lab.query(access=Access(scopes=("lab:open",)))
    async def guarded() -> str:
        return "opened"

    @lab.mutation(access=anyone)
    async def unlock(pin: SecretStr, remark: str = "", door: Door | None = None) -> str:
        return f"unlocked with {pin.get_secret_value()}"

    @lab.query(access=anyone, errors=[OutOfStock])
    async def fail(how: str) -> int:
        if how == "exit":
            sys.exit("enough")
        if how == "output":
            return "no number"
        raise {
            "declared": OutOfStock("no pumps", {"item": "pump"}),
            "undeclared": Unlisted("taken"),
            "bug": KeyError("gone"),
        }[how]

    @lab.query(access=anyone)
    async def note(tag: str) -> Any:
        """What became of the call with this tag."""
        return notes.get(tag)

    @lab.mutation(access=anyone)
    async def hang(context: Context, tag: str, depth: int = 0) -> None:
        """Wait for ever, `depth` calls down. The one at the bottom has the tag as its id."""
        if depth:
            id = f"{tag}/{depth - 1}" if depth > 1 else tag
            await context.call(f"{name}.hang", {"tag": tag, "depth": depth - 1}, request_id=id)
            return
        notes[tag] = "running"
        try:
            await asyncio.Event().wait()
        finally:
            notes[tag] = "cancelled"

    @lab.mutation(access=anyone)
    async def relay(context: Context, calls: list[dict[str, Any]]) -> list[Any]:
        return [await context.call(**each) for each in calls]

    @lab.subscription(access=anyone)
    async def count(to: int, tag: str = "", size: int = 0, then: str = "end") -> AsyncIterator[Any]:
        try:
            for number in range(to):
                notes[f"{tag}:made"] = number + 1
                yield "x" * size if size else number
            if then == "hang":
                await asyncio.Event().wait()
            if then == "fail":
                raise errors.ExecutionError("it broke")
        finally:
            notes[tag] = "closed"

    return lab


lab = make_lab("lab")


def install(folder):
    """Variables under which a hub finds `lab` as it would an installed package's extension."""
    metadata = folder / "lab-1.dist-info"
    metadata.mkdir(parents=True, exist_ok=True)
    (metadata / "METADATA").write_text("Name: lab\nVersion: 1\n")
    (metadata / "entry_points.txt").write_text(f"[canvas_hub.extensions]\nlab = {__name__}:lab\n")
    return {"PYTHONPATH": str(folder)}
