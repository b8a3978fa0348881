"""The faster socket path cuts the byte stream into frames itself, so it gets hand-made streams."""

import asyncio
import json
import random
import socket
import struct

import pytest
from websockets import Frame, Opcode

from tests.support.hub_process import TOKEN
from tests.support.wire import command, dial, join


def masked(opcode, data, *, fin=True):
    return Frame(opcode, data, fin).serialize(mask=True)


def checkpoint(name):
    return json.dumps(command("checkpoint", {"name": name}), ensure_ascii=False).encode()


@pytest.mark.parametrize("seed", range(5))
async def test_frames_of_any_size_and_shape_survive_any_cut_of_the_stream(hub, slug, seed):
    chance = random.Random(seed)
    wire, metronome = await join(hub, slug), await join(hub, f"{slug}-2")
    names = [f"{n}" + "é" * chance.choice([0, 8, 9, 400, 40_000]) for n in range(60)]
    for data in map(checkpoint, names):
        if chance.random() < 0.3:
            cut = chance.randrange(len(data))
            stream = masked(Opcode.TEXT, data[:cut], fin=False) + masked(Opcode.PING, b"between")
            stream += masked(Opcode.CONT, data[cut:])
        else:
            stream = masked(Opcode.TEXT, data)
        for size in chance.choices([1, 2, 3, 7, 200], k=chance.randrange(5)):
            wire.connection.transport.write(stream[:size])
            stream = stream[size:]
            await metronome.send({"type": "ping"})  # The hub reads what is there meanwhile.
            await metronome.receive()
        wire.connection.transport.write(stream)
    assert [event["payload"]["name"] for event in await wire.answers(60)] == names


async def test_thousands_of_frames_in_one_write_keep_their_order(hub, slug):
    wire = await join(hub, slug)
    names = [str(number) for number in range(10_000)]
    wire.connection.transport.write(b"".join(masked(Opcode.TEXT, checkpoint(n)) for n in names))
    assert [event["payload"]["name"] for event in await wire.answers(10_000)] == names


@pytest.mark.parametrize(
    ("stream", "close_code"),
    [
        (Frame(Opcode.TEXT, checkpoint("unmasked")).serialize(mask=False), 1002),
        (b"\xc1" + masked(Opcode.TEXT, checkpoint("reserved bit"))[1:], 1002),
        (masked(Opcode.TEXT, b"{", fin=False) + masked(Opcode.TEXT, checkpoint("inside")), 1002),
        (masked(Opcode.CONT, checkpoint("continues nothing")), 1002),
        (masked(Opcode.TEXT, checkpoint("é").replace(b"\xc3", b"\xff")), 1007),
        (masked(Opcode.CLOSE, (1000).to_bytes(2)), 1000),
    ],
    ids=range(6),
)
async def test_nothing_after_a_close_or_a_breach_of_the_framing_is_run(
    hub, slug, stream, close_code
):
    wire = await join(hub, slug)
    wire.connection.transport.write(stream + masked(Opcode.TEXT, checkpoint("after")))
    await wire.until_closed()
    assert wire.connection.close_code == close_code
    assert (await (await join(hub, slug)).do("clear_canvas"))["version"] == 1


async def test_a_websocket_ping_is_answered(hub, slug):
    wire = await join(hub, slug)
    assert await asyncio.wait_for(await wire.connection.ping(), 60) >= 0


@pytest.mark.parametrize("count", [1, 15, 400])
async def test_what_is_sent_just_before_a_half_close_is_run(hub, slug, count):
    wire, watcher = await join(hub, slug), await join(hub, slug)
    names = [str(number) for number in range(count)]
    await wire.do("checkpoint", {"name": "first"})
    wire.connection.transport.write(b"".join(masked(Opcode.TEXT, checkpoint(n)) for n in names))
    wire.connection.transport.write_eof()
    events = []
    while len(events) <= count:
        events += (await watcher.next("patch"))["events"]
    assert [event["payload"]["name"] for event in events] == ["first", *names]


@pytest.mark.parametrize(("count", "size"), [(3, 1), (300, 1), (3, 10_000)])
async def test_what_was_read_before_a_reset_is_run(hub, slug, count, size):
    watcher, wire = await join(hub, slug), await dial(hub, slug)
    names = [f"{number}" + "x" * size for number in range(count)]
    hello = json.dumps({"type": "hello", "token": TOKEN}).encode()
    transport = wire.connection.transport
    linger = socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0)
    transport.get_extra_info("socket").setsockopt(*linger)
    transport.write(b"".join(masked(Opcode.TEXT, m) for m in [hello, *map(checkpoint, names)]))
    transport.abort()
    assert [event["payload"]["name"] for event in await watcher.answers(count)] == names
