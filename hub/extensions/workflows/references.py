"""References to variables, alone or in a text. Following one looks only into maps and lists."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import msgspec
from pydantic import BaseModel
from pydantic_core import CoreSchema, core_schema

from hub.extensions.workflows.values import (
    as_text,
    bare_json,
    check_containers,
    check_size,
    portable,
)
from hub_protocol import HubError, errors

KEY = re.compile(r"[A-Za-z0-9_:-]+")
ALIASES = ("item", "index", "result")
MAX_REFERENCES = 4096

_PATH = r"[\w.\[\]-]"
_REFERENCE = (
    rf"{KEY.pattern}@{_PATH}+|(?:sys|env)\.{_PATH}+|(?:{'|'.join(ALIASES)})(?:[.\[]{_PATH}+)?"
)
# It starts only at the first of a row of braces, or a long row would take quadratic time.
_IN_TEXT = re.compile(rf"(?<!\{{)(\{{++)({_REFERENCE})(\}}+)")
_BARE = re.compile(rf"{KEY.pattern}@[^{{}}\n]+|(?:sys|env)\.[^{{}}\s]+")
_SEGMENT = re.compile(r"[^.\[\]]+")
_INDEX = re.compile(r"-?[0-9]{1,9}")
_MAX_PARSED = 4
_MAX_PARSED_LENGTH = 1024 * 1024
_SMALL_TEXT = 2048


class Reference(NamedTuple):
    """`step` is None for a global, whose `name` starts with `sys.` or `env.`, and for an alias.

    One that `may_be_text`, such as an email address, is plain text if it names no step.
    """

    text: str
    step: str | None
    name: str
    path: tuple[str, ...]
    may_be_text: bool = False

    @classmethod
    def parse(cls, text: str) -> "Reference":
        step, at, rest = text.rpartition("@")
        name, *path = _SEGMENT.findall(rest) or [""]
        if not at and path and name in ("sys", "env"):
            name = f"{name}.{path.pop(0)}"
        return cls(text, step if at else None, name, tuple(path))

    @property
    def is_alias(self) -> bool:
        return self.step is None and self.name in ALIASES


class Placeholder(NamedTuple):
    """A reference in a text, and how it was written there."""

    reference: Reference
    written: str


Read = Callable[[Reference], Any]

# What reading an alias gives outside an iteration, where it is plain text.
NO_ALIAS = object()


class _Text(str):
    format_name: ClassVar[str]

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: Any) -> CoreSchema:
        text = core_schema.str_schema(coerce_numbers_to_str=True)
        return core_schema.no_info_after_validator_function(cls, text)

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: CoreSchema, handler: Any) -> dict[str, Any]:
        return {"type": "string", "format": cls.format_name}


class Selector(_Text):
    """A parameter that names one variable, with or without braces."""

    format_name = "selector"

    @cached_property
    def reference(self) -> Reference | None:
        bare = self.strip().strip("{}").strip()
        return Reference.parse(bare) if bare else None

    def value(self, read: Read) -> Any:
        found = self.reference and read(self.reference)
        return None if found is NO_ALIAS else found


class Template(_Text):
    """A text with references in braces. What is put in their place is never read again."""

    format_name = "template"

    @cached_property
    def parts(self) -> Sequence[str | Placeholder]:
        parts: list[str | Placeholder] = []
        position = 0
        for found in _IN_TEXT.finditer(self):
            if len(parts) == 2 * MAX_REFERENCES:
                what = "a text has too many references"
                raise errors.LimitExceeded.of("max_references", MAX_REFERENCES, what)
            # Braces without a partner are the text's own, as in {"a": {sys.query}}.
            pairs = min(len(found[1]), len(found[3]))
            start, end = found.start(2) - pairs, found.end(2) + pairs
            parts += self[position:start], Placeholder(Reference.parse(found[2]), self[start:end])
            position = end
        return [part for part in (*parts, self[position:]) if part]

    @property
    def lone_reference(self) -> Reference | None:
        first = self.parts[0] if len(self.parts) == 1 else None
        return first.reference if isinstance(first, Placeholder) else None

    def render(self, read: Read, to_text: Callable[[Any], str] = as_text) -> str:
        pieces, size = [], 0
        for part in self.parts:
            pieces.append(piece := part_as_text(part, read, to_text))
            check_size(size := size + len(piece), "the text")
        return "".join(pieces)

    def value(self, read: Read) -> Any:
        """A reference that stands alone keeps its type."""
        if (reference := self.lone_reference) is None:
            return self.render(read)
        return str(self) if (found := read(reference)) is NO_ALIAS else found


class Query(Template):
    """A template, or a reference without its braces."""

    @cached_property
    def parts(self) -> Sequence[str | Placeholder]:
        if _BARE.fullmatch(bare := self.strip()):
            found = Reference.parse(bare)
            is_plain = found.step is not None and ":" not in found.step
            return [Placeholder(found._replace(may_be_text=is_plain), bare)]
        return Template(self).parts


def part_as_text(
    part: str | Placeholder, read: Read, to_text: Callable[[Any], str] = as_text
) -> str:
    if isinstance(part, str):
        return part
    return part.written if (found := read(part.reference)) is NO_ALIAS else to_text(found)


class PathResolver:
    """Follows paths into values. It keeps the last long texts parsed, as a loop asks again.

    `parsed_length` is how much text it has parsed in all.
    """

    def __init__(self) -> None:
        self.parsed_length = 0
        self._parsed: dict[str, Any] = {}

    def descend(self, value: Any, path: Sequence[str]) -> Any:
        """A text on the way is read as JSON. A miss gives null."""
        is_from_text = False
        for segment in path:
            if isinstance(value, str):
                value, is_from_text = self._parse(value), True
            if isinstance(value, dict):
                value = value.get(segment)
            elif isinstance(value, list) and _INDEX.fullmatch(segment):
                value = value[int(segment)] if -len(value) <= int(segment) < len(value) else None
            else:
                return None
        try:
            return portable(value) if is_from_text else value
        except (HubError, RecursionError):
            return None

    def _parse(self, text: str) -> Any:
        try:
            value = self._parsed.pop(text)
        except KeyError:
            self.parsed_length += len(text)
            check_containers(text)
            try:
                value = msgspec.json.decode(bare_json(text))
            except (ValueError, RecursionError):
                value = None
        if len(text) > _SMALL_TEXT:
            self._parsed[text] = value
            while len(self._parsed) > _MAX_PARSED or (
                len(self._parsed) > 1 and sum(map(len, self._parsed)) > _MAX_PARSED_LENGTH
            ):
                del self._parsed[next(iter(self._parsed))]
        return value


def can_be_named(output: str) -> bool:
    return re.fullmatch(r"[\w-]+", output) is not None


def with_templates(value: Any) -> Any:
    """A copy in which every text, at any depth, is a template."""
    if isinstance(value, dict):
        return {name: with_templates(each) for name, each in value.items()}
    if isinstance(value, list):
        return [with_templates(each) for each in value]
    return Template(value) if isinstance(value, str) else value


def filled(value: Any, read: Read) -> Any:
    """The other way: each template becomes its value."""
    if isinstance(value, dict):
        return {name: filled(each, read) for name, each in value.items()}
    if isinstance(value, list):
        return [filled(each, read) for each in value]
    return value.value(read) if isinstance(value, Template) else value


def references_in(value: Any) -> Iterator[tuple[Reference, bool]]:
    """Each with whether it is inside a text. A model's `fields_in_use` says which to search."""
    if isinstance(value, Template):
        yield from ((part.reference, True) for part in value.parts if isinstance(part, Placeholder))
    elif isinstance(value, Selector):
        if value.reference is not None:
            yield value.reference, False
    elif isinstance(value, BaseModel):
        in_use = getattr(type(value), "fields_in_use", None)
        yield from references_in(in_use(value) if in_use else [*vars(value).values()])
    elif isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from references_in(each)
