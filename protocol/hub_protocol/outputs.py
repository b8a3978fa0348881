"""A notebook's outputs as manifests, in which large and binary content is the hash of a blob.

Content is `{"text": …}` or `{"blob": …, "size": …}`. With `json`, the text is a value's JSON.
"""

import base64
import hashlib
import json
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from hub_protocol.errors import HubError
from hub_protocol.media import is_binary_mime
from hub_protocol.values import JsonObject, check_value, sendable

MAX_INLINE_BYTES = 1024

_MAX_PLAIN_LENGTH = 4096
_MAX_PLAIN_DEPTH = 16
_MAX_MEDIA_TYPES = 32
_MEDIA_TYPE = re.compile(r"[a-z0-9][\w.+-]{0,126}/[a-z0-9][\w.+-]{0,126}", re.ASCII)
_JSON_TYPE = re.compile(r"application/(.*\+)?json")


class Content(NamedTuple):
    data: bytes
    media_type: str


# What a manifest needs stored, by hash.
Blobs = dict[str, Content]
# A blob's content, or None if it is missing.
Fetch = Callable[[str], bytes | None]


def to_manifest(output: JsonObject, blobs: Blobs) -> JsonObject:
    """From nbformat's form. Whatever it does not know goes into `kept`."""
    rest = dict(output)
    manifest: JsonObject = {
        "output_type": kind if is_plain(kind := rest.get("output_type")) else ""
    }
    if manifest["output_type"]:
        del rest["output_type"]
    if kind == "stream" and isinstance(text := joined(rest.get("text")), str):
        manifest["text"] = store(text, "text/plain", blobs)
        del rest["text"]
    elif kind in ("display_data", "execute_result") and _is_bundle(rest.get("data")):
        manifest["data"] = store_bundle(rest.pop("data"), blobs)
    elif kind == "error":
        for name in rest.keys() & {"evalue", "traceback"}:
            manifest[name] = store(rest.pop(name), "text/plain", blobs)
    for name in ("name", "ename", "execution_count", "metadata"):
        if name in rest and is_plain(rest[name]):
            manifest[name] = rest.pop(name)
    return manifest | ({"kept": store(rest, "application/json", blobs)} if rest else {})


def from_manifest(manifest: JsonObject, fetch: Fetch) -> JsonObject:
    output = {name: value for name, value in manifest.items() if name != "kept"}
    for name in output.keys() & {"text", "evalue", "traceback"}:
        output[name] = load(output[name], "text/plain", fetch)
    if isinstance(output.get("data"), dict):
        output["data"] = load_bundle(output["data"], fetch)
    return output | load_kept(manifest, fetch)


def store_bundle(bundle: JsonObject, blobs: Blobs) -> JsonObject:
    return {
        kind: store(value if _JSON_TYPE.fullmatch(kind) else joined(value), kind, blobs)
        for kind, value in bundle.items()
    }


def load_bundle(bundle: JsonObject, fetch: Fetch) -> JsonObject:
    return {kind: load(content, kind, fetch) for kind, content in bundle.items()}


def store(value: Any, media_type: str, blobs: Blobs) -> JsonObject:
    """Binary content comes in base64. One that is none is marked `plain`."""
    if not isinstance(value, str) or _JSON_TYPE.fullmatch(media_type):
        return _text(_json_of(value), "application/json", blobs) | {"json": True}
    if not is_binary_mime(media_type):
        return _text(value, media_type, blobs)
    try:
        data = base64.b64decode("".join(value.split()), validate=True)
    except ValueError:
        return _text(value, "text/plain", blobs) | {"plain": True}
    content = _blob(data, media_type, blobs)
    # A file must come back as it was, and its writer may have broken the base64 into lines.
    first, line_break, _ = value.partition("\n")
    lines = {"width": len(first), "ending": value.endswith("\n")} if line_break and first else {}
    if _base64_of(data, lines) == value:
        return content | lines
    return content | {"spelled": _text(value, "text/plain", blobs)}


def load(content: Any, media_type: str, fetch: Fetch) -> Any:
    """Anyone may have written a manifest: what is no content comes back as it is."""
    if not isinstance(content, dict):
        return content
    if isinstance(text := content.get("text"), str):
        data: bytes | None = text.encode()
    elif isinstance(hash := content.get("blob"), str):
        data = fetch(hash)
    else:
        return content
    if content.get("json"):
        with suppress(ValueError, RecursionError):
            return json.loads(data or b"")
        return None
    if "spelled" in content:
        return load(content["spelled"], "text/plain", fetch)
    if is_binary_mime(media_type) and not content.get("plain"):
        return _base64_of(data or b"", content)
    return (data or b"").decode(errors="replace")


def load_kept(fields: JsonObject, fetch: Fetch) -> JsonObject:
    kept = load(fields.get("kept"), "application/json", fetch)
    return kept if isinstance(kept, dict) else {}


def hashes_in(value: Any) -> Iterator[str]:
    if isinstance(value, dict) and isinstance(hash := value.get("blob"), str):
        yield hash
    if isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from hashes_in(each)


def joined(value: Any) -> Any:
    """A file may hold a text as a list of its lines."""
    is_lines = isinstance(value, list) and all(isinstance(each, str) for each in value)
    return "".join(value) if is_lines else value


def is_plain(value: Any) -> bool:
    """Whether it is small, and a merge patch can carry it."""
    try:
        check_value(value, _MAX_PLAIN_DEPTH)
    except HubError:
        return False
    return not _has_null(value) and len(json.dumps(value)) <= _MAX_PLAIN_LENGTH


def _has_null(value: Any) -> bool:
    return value is None or (isinstance(value, dict) and any(map(_has_null, value.values())))


def _is_bundle(value: Any) -> bool:
    return isinstance(value, dict) and len(value) <= _MAX_MEDIA_TYPES and is_plain([*value])


def _json_of(value: Any) -> str:
    text = json.dumps(value, ensure_ascii=False)
    return text if text == sendable(text) else json.dumps(value)


def _text(text: str, media_type: str, blobs: Blobs) -> JsonObject:
    data = text.encode(errors="replace")
    return (
        {"text": data.decode()} if len(data) <= MAX_INLINE_BYTES else _blob(data, media_type, blobs)
    )


def _blob(data: bytes, media_type: str, blobs: Blobs) -> JsonObject:
    is_usable = _MEDIA_TYPE.fullmatch(media_type) and not media_type.startswith("multipart/")
    hash = hashlib.sha256(data).hexdigest()
    blobs[hash] = Content(data, media_type if is_usable else "application/octet-stream")
    return {"blob": hash, "size": len(data)}


def _base64_of(data: bytes, lines: JsonObject) -> str:
    text, width = base64.b64encode(data).decode(), lines.get("width")
    if not isinstance(width, int) or width < 1:
        return text
    broken = "\n".join(text[at : at + width] for at in range(0, len(text), width))
    return broken + "\n" * bool(lines.get("ending"))
