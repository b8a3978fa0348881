"""A server on loopback that speaks the chat completions API, and plain HTTP for Invoke."""

import asyncio
import json
import threading
from collections import defaultdict, deque
from contextlib import closing, contextmanager, suppress

KEY = "sk-key-of-the-tests-0123456789"


def chunk(finish=None, **delta):
    choice = {"index": 0, "delta": delta, "finish_reason": finish}
    return {"id": "c", "object": "chat.completion.chunk", "created": 1, "choices": [choice]}


def says(*pieces):
    """A piece is a text, or a `threading.Event` to wait for."""
    parts = [chunk(content=each) if isinstance(each, str) else each for each in pieces]
    usage = {"prompt_tokens": 7, "completion_tokens": 3, "total_tokens": 10}
    return [chunk(role="assistant"), *parts, chunk("stop"), {"choices": [], "usage": usage}]


def calls(*named):
    """Each is a tool's name and its arguments, which come in two parts."""
    parts = []
    for index, (name, arguments) in enumerate(named):
        text = arguments if isinstance(arguments, str) else json.dumps(arguments)
        first = {"name": name, "arguments": text[:3]}
        parts.append(chunk(tool_calls=[{"index": index, "id": f"t{index}", "function": first}]))
        parts.append(chunk(tool_calls=[{"index": index, "function": {"arguments": text[3:]}}]))
    return [*parts, chunk("tool_calls")]


def cut(*pieces, cleanly=False):
    return [*says(*pieces)[:-2], "close" if cleanly else "reset"]


def refuses(status, body="", **headers):
    return status, body, {name.replace("_", "-"): value for name, value in headers.items()}


class Model:
    """`script(tag, *replies)` answers requests that hold the tag. Others get their last words."""

    def __init__(self):
        self.requests = []
        self.live = self.most_live = 0
        self._scripts = defaultdict(deque)

    def script(self, tag, *replies):
        self._scripts[tag] += replies

    def asked(self, tag):
        return [each for each in self.requests if tag in json.dumps(each)]

    async def serve(self, reader, writer):
        with closing(writer), suppress(ConnectionError, asyncio.IncompleteReadError):
            head = (await reader.readuntil(b"\r\n\r\n")).decode().split("\r\n")
            fields = (line.partition(": ") for line in head[1:-2])
            headers = {name.lower(): value for name, _, value in fields}
            body = (await reader.readexactly(int(headers.get("content-length", 0)))).decode()
            method, path, _ = head[0].split()
            request = {"method": method, "path": path, "headers": headers, "body": body}
            is_chat = path == "/v1/chat/completions"
            self.requests.append(request | json.loads(body) if is_chat else request)
            scripted = [each for tag, each in self._scripts.items() if tag in path + body and each]
            if scripted:
                reply = scripted[0].popleft()
            elif is_chat:
                reply = says("You said: ", json.loads(body)["messages"][-1]["content"])
            else:
                reply = refuses(200, "fine")
            self.live += 1
            self.most_live = max(self.most_live, self.live)
            try:
                await self._reply(reply, reader, writer)
            finally:
                self.live -= 1

    async def _reply(self, reply, reader, writer):
        if isinstance(reply, tuple):
            status, body, headers = reply
            body = body if isinstance(body, bytes) else body.encode()
            headers = headers | {"content-length": len(body), "connection": "close"}
            lines = "".join(f"{name}: {value}\r\n" for name, value in headers.items())
            writer.write(f"HTTP/1.1 {status} X\r\n{lines}\r\n".encode() + body)
            await writer.drain()
            return
        writer.write(b"HTTP/1.1 200 OK\r\ncontent-type: text/event-stream\r\n")
        writer.write(b"transfer-encoding: chunked\r\nconnection: close\r\n\r\n")
        for part in [*reply, "[DONE]"]:
            if part == "reset":
                return
            if part == "close":
                break
            if isinstance(part, threading.Event):
                while not part.is_set():
                    if reader.at_eof():
                        return
                    await asyncio.sleep(0.002)
                continue
            line = f"data: {part if isinstance(part, str) else json.dumps(part)}\n\n".encode()
            writer.write(b"%x\r\n%s\r\n" % (len(line), line))
        writer.write(b"0\r\n\r\n")


@contextmanager
def mock_model():
    """Its `settings` make a hub use it."""
    model, loop = Model(), asyncio.new_event_loop()
    (thread := threading.Thread(target=loop.run_forever)).start()
    starting = asyncio.start_server(model.serve, "127.0.0.1", 0)
    server = asyncio.run_coroutine_threadsafe(starting, loop).result()

    async def stop():
        server.close()
        for task in (tasks := asyncio.all_tasks() - {asyncio.current_task()}):
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    model.host = f"127.0.0.1:{server.sockets[0].getsockname()[1]}"
    model.settings = {"model_url": f"http://{model.host}/v1", "model": "small", "model_key": KEY}
    try:
        yield model
    finally:
        asyncio.run_coroutine_threadsafe(stop(), loop).result()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()
