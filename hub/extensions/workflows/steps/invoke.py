"""The step that makes an HTTP request."""

import re
from base64 import b64encode
from functools import partial
from html.parser import HTMLParser
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal
from urllib.parse import quote

import httpx2
from pydantic import BeforeValidator, Field, WithJsonSchema, field_validator

from hub.extensions.workflows.fairness import check_cpu
from hub.extensions.workflows.references import Placeholder, Read, Selector, Template, part_as_text
from hub.extensions.workflows.steps.kind import (
    ADVANCED,
    ALLOWS_REFERENCES,
    TEXT,
    AnyCase,
    LenientModel,
    StepKind,
)
from hub.extensions.workflows.values import (
    as_text,
    check_size,
    parse_json,
    size_of,
)
from hub_protocol import errors
from hub_protocol.errors import excerpt
from hub_protocol.operations import Schema
from hub_protocol.values import JsonObject

if TYPE_CHECKING:
    from hub.extensions.workflows.step_run import StepRun

_HEADER_NAME = re.compile(r"[\w!#$%&'*+.^`|~-]+", re.ASCII)
_CONTROL = re.compile(r"[\x00-\x08\x0a-\x1f\x7f]")
_BEFORE_THE_PATH = re.compile(r"([a-z]+://)?[^/?#]*", re.IGNORECASE)
# The first would reach another site on an allowed address, and the rest frame the request.
_OUR_HEADERS = {"host", "content-length", "transfer-encoding", "connection", "accept-encoding"}


def _header_map(given: Any) -> Any:
    if isinstance(given, str) and not isinstance(given := parse_json(given.strip() or "{}"), dict):
        raise ValueError('it must be a JSON object, such as {"Accept": "{env.type}"}')
    return given


class Variable(LenientModel):
    key: str = ""
    ref: Selector = Field(default=Selector(), title="Variable")
    value: Any = Field(
        default="", description="If the variable is null, or there is none", **ALLOWS_REFERENCES
    )

    def fields_in_use(self) -> list[Any]:
        return [self.ref, Template(self.value) if isinstance(self.value, str) else self.value]

    def read_with(self, read: Read) -> Any:
        if (found := self.ref.value(read)) is not None:
            return found
        return Template(self.value).render(read) if isinstance(self.value, str) else self.value


class Invoke(StepKind):
    """Make an HTTP request to a host that the operator allows. Any status is an answer."""

    group = "outside"
    initial: ClassVar[JsonObject] = {"url": "https://example.org/"}
    fixed_outputs: ClassVar[dict[str, Schema]] = {"result": TEXT, "status": {"type": "integer"}}

    url: Template = Field(title="URL")
    method: Annotated[Literal["get", "post", "put", "patch", "delete"], AnyCase] = "get"
    headers: Annotated[
        dict[str, Template],
        BeforeValidator(_header_map),
        WithJsonSchema({"type": "string", "format": "template"}),
    ] = Field(default_factory=dict, description="A JSON object")
    variables: list[Variable] = Field(default=[], description="The query of a GET, or the body")
    datatype: Annotated[Literal["json", "formdata"], AnyCase] = Field(default="json", title="Body")
    clean_html: bool = Field(default=False, title="Keep only a page's text")
    timeout: float | None = Field(default=60, gt=0, le=86_400, description="Seconds", **ADVANCED)
    proxy: str = Field(default="", json_schema_extra={"hidden": True})

    @field_validator("proxy")
    @classmethod
    def _no_proxy(cls, proxy: str) -> str:
        if proxy.strip():
            raise ValueError("the hub uses no proxy, so leave it empty")
        return ""

    @property
    def fixed_origin(self) -> str | None:
        """The start of the URL, if no variable has a say in its host."""
        first, *others = (self.url.strip() and Template(self.url.strip()).parts) or [""]
        if isinstance(first, Placeholder) or (others and _BEFORE_THE_PATH.fullmatch(first)):
            return None
        return first

    async def run(self, step: "StepRun") -> JsonObject:
        url = step.run.http.checked(self._address(step.read))
        headers = self._headers(step.read)
        if url.userinfo and "authorization" not in headers:
            credentials = b64encode(f"{url.username}:{url.password}".encode()).decode()
            headers["authorization"] = f"Basic {credentials}"
        values, size = {}, 0
        for each in (each for each in self.variables if each.key):
            values[each.key] = value = each.read_with(step.read)
            check_size(size := size + size_of(value), "the request")
        body: JsonObject = {}
        if self.method in ("get", "delete"):
            if values:
                try:
                    url = url.copy_merge_params({key: as_text(values[key]) for key in values})
                except httpx2.InvalidURL as error:
                    raise errors.ValidationError(f"the URL is invalid: {error}") from None
        elif self.datatype == "json":
            body["json"] = await step.compute(
                lambda: {key: _structured(value) for key, value in values.items()}, size
            )
        else:
            body["data"] = {key: as_text(value) for key, value in values.items()}
        request = httpx2.Request(self.method.upper(), url, headers=headers, **body)
        status, text = await step.run.http.send(request, step.run.workspace)
        if self.clean_html:
            text = await step.compute(partial(_text_of, text), len(text))
        return {"result": text, "status": status}

    def _address(self, read: Read) -> str:
        """A value that starts the URL is taken as it is. A later one stays in its own part."""
        address = ""
        for part in Template(self.url.strip()).parts:
            text = part_as_text(part, read)
            if isinstance(part, Placeholder) and address:
                text = quote(text, safe=":[]" if _BEFORE_THE_PATH.fullmatch(address) else "")
                text = text if text.strip(".") else text.replace(".", "%2E")
            check_size(len(address := address + text), "the URL")
        return address.strip()

    def _headers(self, read: Read) -> httpx2.Headers:
        usual = {"user-agent": "canvas-hub", "accept": "*/*", "accept-encoding": "identity"}
        headers = httpx2.Headers(usual, encoding="utf-8")
        for name, template in self.headers.items():
            if _CONTROL.search(value := template.render(read)) or not _HEADER_NAME.fullmatch(name):
                raise errors.ValidationError(
                    f"the header {excerpt(name)} has a line break or another forbidden character"
                )
            if name.lower() not in _OUR_HEADERS:
                headers[name] = value.strip()
        return headers


def _structured(value: Any) -> Any:
    is_json = isinstance(value, str) and value.lstrip().startswith(("{", "["))
    return parse_json(value, value) if is_json else value


class _PageText(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.pieces: list[str] = []
        self._is_hidden = False

    def handle_starttag(self, tag: str, attrs: object) -> None:
        self._is_hidden = tag in ("script", "style")
        self._part(tag)

    def handle_endtag(self, tag: str) -> None:
        self._is_hidden = False
        self._part(tag)

    def handle_data(self, data: str) -> None:
        if not self._is_hidden:
            self.pieces.append(data.replace("\n", " "))

    def _part(self, tag: str) -> None:
        check_cpu()
        if tag not in ("a", "b", "code", "em", "i", "small", "span", "strong", "sub", "sup", "u"):
            self.pieces.append(" " if tag in ("td", "th") else "\n")


def _text_of(html: str) -> str:
    (page := _PageText()).feed(html)
    page.close()
    lines = (" ".join(line.split()) for line in "".join(page.pieces).split("\n"))
    return "\n".join(filter(None, lines))
