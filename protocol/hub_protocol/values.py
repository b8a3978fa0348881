"""The values that mean the same in both codecs, in storage and in JavaScript."""

import math
import re
from typing import Annotated, Any

from msgspec import Meta

from hub_protocol.errors import InvalidSlug, LimitExceeded, ValidationError, excerpt
from hub_protocol.work import checkpoint

MAX_SAFE_INTEGER = 2**53 - 1
MAX_ID_LENGTH = 128
# The levels that may lie around a value in a call's input or output, as in a batch or an import.
CALL_WRAPPING = 5
SLUG_PATTERN = "[a-z0-9][a-z0-9._-]{0,62}"

JsonObject = dict[str, Any]
Id = Annotated[str, Meta(min_length=1, max_length=MAX_ID_LENGTH)]
Version = Annotated[int, Meta(ge=0, le=MAX_SAFE_INTEGER)]
Offset = Annotated[int, Meta(ge=0, le=MAX_SAFE_INTEGER)]
Count = Annotated[int, Meta(ge=1, le=MAX_SAFE_INTEGER)]
Milliseconds = Annotated[float, Meta(ge=0, le=MAX_SAFE_INTEGER)]
Coordinate = Annotated[float, Meta(ge=-MAX_SAFE_INTEGER, le=MAX_SAFE_INTEGER)]
Length = Annotated[float, Meta(gt=0, le=MAX_SAFE_INTEGER)]

_MANY_ITEMS = 1024
_SLUG = re.compile(SLUG_PATTERN)
_SURROGATE = re.compile("[\ud800-\udfff]")


def is_slug(text: str) -> bool:
    return _SLUG.fullmatch(text) is not None


def is_id(value: object) -> bool:
    return isinstance(value, str) and 0 < len(value) <= MAX_ID_LENGTH and _is_unicode(value)


def check_slug(text: str) -> None:
    if not is_slug(text):
        raise InvalidSlug(
            f"{excerpt(text)} is not a slug: use 1 to 63 of a-z, 0-9, '.', '_' and '-', "
            "starting with a letter or digit"
        )


def check_value(value: object, max_depth: int, *, wrapping: int = 0) -> None:
    """Refuse anything that JSON or JavaScript would change or cannot hold, saying where it is.

    The outer `wrapping` levels do not count towards `max_depth`.
    """
    try:
        (_check_object if type(value) is dict else _check)(value, max_depth + wrapping)
    except _TooDeep:
        raise too_deep(max_depth) from None
    except _Fault as fault:
        path = "$" + "".join(reversed(fault.steps))
        raise ValidationError(f"{fault} - at `{path}`") from None


def too_deep(max_depth: int) -> LimitExceeded:
    return LimitExceeded.of("max_depth", max_depth, "values are nested too deeply")


def normal_form(value: Any) -> Any:
    """A copy in which whole numbers are integers, as JavaScript cannot tell 1.0 from 1."""
    if isinstance(value, dict):
        copy = dict(value)
        for key, item in value.items():
            kind = type(item)
            if kind is not str and kind is not int and (kind is not float or item.is_integer()):
                if kind is dict:
                    checkpoint()
                copy[key] = normal_form(item)
        return copy
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) <= MAX_SAFE_INTEGER else value
    if isinstance(value, list):
        checkpoint()
        if len(value) <= _MANY_ITEMS:
            return [normal_form(item) for item in value]
        starts = range(0, len(value), _MANY_ITEMS)
        return [item for at in starts for item in normal_form(value[at : at + _MANY_ITEMS])]
    return value


def sendable(text: str) -> str:
    """A file's name or a model's JSON may have half of a character, which no frame can carry."""
    return text.encode(errors="replace").decode()


def map_in(value: object, name: str) -> JsonObject:
    """A field that should be a map. Anyone may have written anything into a node."""
    found = value.get(name) if isinstance(value, dict) else None
    return found if isinstance(found, dict) else {}


def maps_in(value: object, name: str) -> list[JsonObject]:
    found = value.get(name) if isinstance(value, dict) else None
    return [each for each in found if isinstance(each, dict)] if isinstance(found, list) else []


def merge_patch(target: Any, patch: JsonObject) -> JsonObject:
    """Apply a JSON Merge Patch (RFC 7386). Changes neither argument; shares what is untouched."""
    merged = dict(target) if isinstance(target, dict) else {}
    for key, value in patch.items():
        if value is None:
            merged.pop(key, None)
        elif isinstance(value, dict):
            merged[key] = merge_patch(merged.get(key), value)
        else:
            merged[key] = value
    return merged


def patch_between(old: JsonObject, new: JsonObject) -> JsonObject:
    """The smallest JSON Merge Patch from one to the other, but for any null that `new` gains."""
    patch: JsonObject = dict.fromkeys(key for key in old if key not in new)
    for key, value in new.items():
        if key not in old or not is_same(old[key], value):
            are_maps = isinstance(old.get(key), dict) and isinstance(value, dict)
            patch[key] = patch_between(old[key], value) if are_maps else value
    return patch


def is_same(one: Any, other: Any) -> bool:
    """As JSON sees it. To Python, true equals 1."""
    if one is other:
        return True
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(is_same(one[key], other[key]) for key in one)
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(is_same, one, other))
    return bool(one == other) and isinstance(one, bool) == isinstance(other, bool)


class _TooDeep(Exception):
    pass


class _Fault(Exception):
    """Gathers its path on the way out, so that good values pay nothing for it."""

    def __init__(self, problem: str) -> None:
        super().__init__(problem)
        self.steps: list[str] = []


def _is_unicode(text: str) -> bool:
    return text.isascii() or _SURROGATE.search(text) is None


def _check(value: object, levels_left: int) -> None:
    if isinstance(value, str):
        if not _is_unicode(value):
            raise _Fault("text holds a lone surrogate, which is not Unicode")
    elif isinstance(value, float):
        if not math.isfinite(value):
            raise _Fault("numbers must be finite, not NaN or infinity")
    elif isinstance(value, int):
        if not -MAX_SAFE_INTEGER <= value <= MAX_SAFE_INTEGER:
            raise _Fault("integers must lie within ±(2^53 - 1); send a larger one as text")
    elif isinstance(value, dict):
        checkpoint()
        _check_object(value, levels_left)
    elif isinstance(value, list | tuple):
        _check_array(value, levels_left)
    elif value is not None:
        raise _Fault(f"a value of type {type(value).__name__} is not one that JSON holds")


def _check_object(value: Any, levels_left: int) -> None:
    if not levels_left:
        raise _TooDeep
    for key, item in value.items():
        if not isinstance(key, str):
            raise _Fault(f"keys must be text, not {type(key).__name__}")
        if not (key.isascii() or _is_unicode(key)):
            raise _Fault("a key holds a lone surrogate, which is not Unicode")
        # Most values are these, and a call for each would double the cost.
        if type(item) is float or type(item) is int:
            if -MAX_SAFE_INTEGER <= item <= MAX_SAFE_INTEGER:
                continue
        elif type(item) is str and item.isascii():
            continue
        try:
            _check(item, levels_left - 1)
        except _Fault as fault:
            plain = len(key) <= MAX_ID_LENGTH and key.isidentifier()
            fault.steps.append(f".{key}" if plain else f"[{excerpt(key)}]")
            raise


def _check_array(value: list[object] | tuple[object, ...], levels_left: int) -> None:
    if not levels_left:
        raise _TooDeep
    for index, item in enumerate(value):
        if not index % _MANY_ITEMS:
            checkpoint()
        try:
            _check(item, levels_left - 1)
        except _Fault as fault:
            fault.steps.append(f"[{index}]")
            raise
