"""The operator's OpenAI-compatible endpoint. Its key stays in here."""

import asyncio
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import httpx2
import msgspec

from hub.api.calls import REDACTED
from hub.extensions.workflows.fairness import Slots
from hub.extensions.workflows.reasoning import ReasoningFilter
from hub.extensions.workflows.state import Usage
from hub.extensions.workflows.values import as_number, as_text, check_size
from hub_protocol import errors
from hub_protocol.addresses import is_local
from hub_protocol.errors import problem_of
from hub_protocol.values import JsonObject, sendable

if TYPE_CHECKING:
    from openai import AsyncOpenAI

NO_MODEL_MESSAGE = (
    "no model is set: start the hub with HUB_MODEL_URL (an OpenAI-compatible base URL), "
    "HUB_MODEL and, if it needs one, HUB_MODEL_KEY"
)

# A 429 is waited out this often, whatever the step's own retries.
_WAITS = (1.0, 4.0)
_LONGEST_WAIT = 60.0
_CONNECT_SECONDS = 10.0
_MAX_TOOL_CALLS = 64
_TRANSIENT_STATUSES = (408, 409, 429)


@dataclass(frozen=True)
class ModelEndpoint:
    url: str
    model: str
    key: str = field(default="", repr=False)
    other_models: Sequence[str] = ()


class ToolCall(msgspec.Struct):
    id: str = ""
    name: str = ""
    arguments: str = ""


class Answer(msgspec.Struct):
    text: str
    tool_calls: list[ToolCall]


class ModelClient:
    def __init__(self, endpoint: ModelEndpoint | None, max_concurrent: int) -> None:
        self.endpoint = endpoint
        self._slots = Slots(max_concurrent, max_concurrent - max_concurrent // 4)
        self._client: AsyncOpenAI | None = None
        self._connecting = asyncio.Lock()

    def name_for(self, llm_id: str) -> str:
        """A file writes `model@provider`. One that the operator has not named is the default."""
        if self.endpoint is None:
            raise errors.ModelFailed(NO_MODEL_MESSAGE, {"cause": "not_set", "may_pass": False})
        known = (self.endpoint.model, *self.endpoint.other_models)
        spellings = (llm_id, llm_id.partition("@")[0], re.split("@|___", llm_id)[0])
        return next((each for each in spellings if each in known), known[0])

    async def ask(
        self, request: JsonObject, workspace: str, usage: Usage, on_text: Callable[[str], None]
    ) -> Answer:
        async with self._connecting:
            if self._client is None:
                self._client = await asyncio.to_thread(self._new_client)
        import openai

        for wait in (*_WAITS, None):
            try:
                async with self._slots.taken(workspace):
                    usage.calls += 1
                    return await self._stream(self._client, request, usage, on_text)
            except openai.APIStatusError as error:
                if error.status_code != 429 or wait is None:
                    raise self._status_error(error.status_code, error.body) from None
                asked = as_number(error.response.headers.get("retry-after"))
                await asyncio.sleep(wait if asked is None else min(asked, _LONGEST_WAIT))
            except (openai.APIConnectionError, httpx2.HTTPError) as error:
                cause = error.__cause__ or error
                what = problem_of(self._redacted(str(cause))) or type(cause).__name__
                raise self._failure("connection", f"the connection failed: {what}") from None
            except openai.APIError as error:
                raise self._failure("error", self._redacted(error.message)) from None
            except (ValueError, TypeError, AttributeError):
                raise self._failure("malformed", "its reply is not a chat completion") from None
        raise AssertionError

    async def aclose(self) -> None:
        if self._client is not None:
            await self._client.close()

    def _new_client(self) -> "AsyncOpenAI":
        """It blocks: the library takes a second to load."""
        import openai

        assert self.endpoint is not None
        direct = None
        if is_local(self.endpoint.url):  # With a transport of its own, a client uses no proxy.
            transport = httpx2.AsyncHTTPTransport(limits=openai.DEFAULT_CONNECTION_LIMITS)
            direct = openai.DefaultAsyncHttpxClient(transport=transport)
        client = openai.AsyncOpenAI(
            base_url=self.endpoint.url,
            api_key=self.endpoint.key or "none",  # It would look for one in the environment.
            http_client=direct,
            max_retries=0,
            timeout=httpx2.Timeout(None, connect=_CONNECT_SECONDS),
        )
        client.chat.completions  # noqa: B018 - This loads the rest of it.
        return client

    async def _stream(
        self,
        client: "AsyncOpenAI",
        request: JsonObject,
        usage: Usage,
        on_text: Callable[[str], None],
    ) -> Answer:
        pieces: list[str] = []
        calls: dict[Any, ToolCall] = {}
        size, has_ended, counted, reasoning = 0, False, None, ReasoningFilter()

        def write(text: str) -> None:
            if text:
                pieces.append(text)
                on_text(text)

        stream = await client.chat.completions.create(
            model=request["model"],
            messages=[],
            stream=True,
            stream_options={"include_usage": True},
            extra_body=request,  # As it is: the library would go through all of it, on the loop.
        )
        async with stream:
            async for chunk in stream:
                counted = chunk.usage or counted
                for choice in (chunk.choices or [])[:1]:
                    has_ended |= bool(choice.finish_reason)
                    if choice.finish_reason == "content_filter":
                        raise self._failure(
                            "filter", "its filter withheld the answer", may_pass=False
                        )
                    if text := choice.delta and choice.delta.content:
                        check_size(size := size + len(text), "the model's answer")
                        write(reasoning.answer_in(sendable(text)))
                    for part in (choice.delta and choice.delta.tool_calls) or ():
                        check_size(size := size + _add_part(calls, part), "the model's answer")
        if not has_ended:
            raise self._failure("cut", "its answer was cut off before the end")
        write(reasoning.rest())
        for name in ("prompt_tokens", "completion_tokens", "total_tokens"):
            if isinstance(count := getattr(counted, name, None), int) and 0 <= count < 2**32:
                setattr(usage, name, getattr(usage, name) + count)
        return Answer("".join(pieces), [*calls.values()])

    def _status_error(self, status: int, body: Any) -> errors.ModelFailed:
        said = body.get("message", body) if isinstance(body, dict) else body
        text = f"it answered {status}: {problem_of(self._redacted(as_text(said)))}"
        may_pass = status in _TRANSIENT_STATUSES or status >= 500
        return self._failure("status", text, status=status, may_pass=may_pass)

    def _failure(self, cause: str, text: str, **details: Any) -> errors.ModelFailed:
        return errors.ModelFailed(
            f"the model failed: {text[:500]}", {"cause": cause, "may_pass": True} | details
        )

    def _redacted(self, text: str) -> str:
        """An endpoint may quote the key in its refusal."""
        key = self.endpoint and self.endpoint.key
        return sendable(text.replace(key, REDACTED) if key else text)


def _add_part(calls: dict[Any, ToolCall], part: Any) -> int:
    """Some endpoints send each call whole, all under one index or under none."""
    latest = next((key for key in reversed(calls) if key[0] == part.index), None)
    if latest is None or (part.id and calls[latest].id != part.id):
        if len(calls) == _MAX_TOOL_CALLS:
            raise errors.LimitExceeded.of(
                "max_tool_calls", _MAX_TOOL_CALLS, "it calls too many tools"
            )
        calls[latest := (part.index, len(calls))] = ToolCall(
            sendable(part.id or f"call_{len(calls)}")
        )
    if part.function is None:
        return 1
    calls[latest].name = calls[latest].name or sendable(part.function.name or "")
    calls[latest].arguments += (more := sendable(as_text(part.function.arguments)))
    return len(more)
