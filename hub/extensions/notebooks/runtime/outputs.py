"""What one execution has output, coalesced and within limits."""

import json
from collections import deque
from dataclasses import dataclass, field

from hub_protocol.outputs import Blobs, to_manifest
from hub_protocol.values import JsonObject

MAX_OUTPUTS = 500
MAX_DISPLAY_BYTES = 64 * 1024 * 1024
# Of an execution's streams, this much of the beginning is kept, and this much of each one's end.
KEPT_CHARACTERS = 512 * 1024

_MAX_LINE = 4096


@dataclass
class _Display:
    """`output` is dropped once it has a `manifest`."""

    output: JsonObject | None
    display_id: str | None = None
    size: int = 0
    manifest: JsonObject | None = None


@dataclass
class _Stream:
    """A carriage return starts its line again, so a progress bar takes one line."""

    name: str
    pieces: deque[str] = field(default_factory=deque)
    line: str = ""
    length: int = 0
    dropped: int = 0
    manifest: JsonObject | None = None

    def write(self, text: str) -> int:
        """Returns by how much it has grown."""
        before, text, self.manifest = self.length + len(self.line), self.line + text, None
        if "\r" in text:
            *lines, last = text.split("\n")
            ending = "\r" * last.endswith("\r")
            text = "\n".join(it.rstrip("\r").rpartition("\r")[2] for it in (*lines, last)) + ending
        cut = max(text.rfind("\n") + 1, len(text) - _MAX_LINE)
        if cut:
            self.pieces.append(text[:cut])
        self.line, self.length = text[cut:], self.length + cut
        return self.length + len(self.line) - before

    def trim_to_tail(self) -> None:
        while (excess := self.length - KEPT_CHARACTERS) > 0:
            first = self.pieces.popleft()
            if rest := first[excess:]:
                self.pieces.appendleft(rest)
            self.length -= len(first) - len(rest)
            self.dropped += len(first) - len(rest)

    @property
    def output(self) -> JsonObject:
        notice = f"\n[{self.dropped:,} characters are left out here]\n" if self.dropped else ""
        text = "".join((notice, *self.pieces, self.line.removesuffix("\r")))
        return {"output_type": "stream", "name": self.name, "text": text}


class Outputs:
    def __init__(self) -> None:
        self.is_changed = True
        self.clear()

    @property
    def has_displays(self) -> bool:
        return any(isinstance(each, _Display) and each.display_id for each in self._items)

    def clear(self, *, wait: bool = False) -> None:
        """With `wait`, only once there is something to show instead."""
        self._clears_next = wait
        if not wait:
            self._items: list[_Display | _Stream] = []
            self._tails: dict[str, _Stream] = {}
            self._characters = self._display_bytes = self._dropped = 0
            self.is_changed = True

    def write(self, name: str, text: str) -> None:
        self._begin()
        last = self._items[-1] if self._items else None
        stream = last if isinstance(last, _Stream) and last.name == name else None
        if not self._tails and (stream is not None or len(self._items) < MAX_OUTPUTS):
            if stream is None:
                self._items.append(stream := _Stream(name))
            room = max(KEPT_CHARACTERS - self._characters, 0)
            self._characters += stream.write(text[:room])
            text = text[room:]
        if text:
            name = name if name == "stderr" else "stdout"
            if (end := self._tails.get(name)) is None:
                self._items.append(end := self._tails.setdefault(name, _Stream(name)))
            end.write(text)
            end.trim_to_tail()

    def show(self, output: JsonObject, display_id: str | None = None) -> None:
        """An error and a result are kept, however many came before."""
        self._begin()
        size = len(json.dumps(output))
        is_last = output["output_type"] in ("error", "execute_result")
        room = MAX_OUTPUTS + 4 * is_last - len(self._items)
        if room <= 0 or self._display_bytes + size > MAX_DISPLAY_BYTES:
            self._dropped += 1
        else:
            self._display_bytes += size
            self._items.append(_Display(output, display_id, size))

    def update(self, display_id: str, fields: JsonObject) -> None:
        for each in self._items:
            if isinstance(each, _Display) and each.display_id == display_id:
                shown = each.output or each.manifest or {}
                same = {
                    name: shown[name]
                    for name in ("output_type", "execution_count")
                    if name in shown
                }
                growth = len(json.dumps(fields)) - each.size
                if self._display_bytes + growth <= MAX_DISPLAY_BYTES:
                    each.output, each.manifest, self.is_changed = same | fields, None, True
                    each.size, self._display_bytes = (
                        each.size + growth,
                        self._display_bytes + growth,
                    )

    def manifests(self, blobs: Blobs) -> list[JsonObject]:
        """`blobs` gets those that are new since the last time."""
        self.is_changed, listed = False, []
        for each in self._items:
            if each.manifest is None:
                each.manifest = to_manifest(each.output or {}, blobs)
            if isinstance(each, _Display):
                each.output = None
            listed.append(each.manifest)
        if self._dropped:
            notice = (
                f"[{self._dropped:,} outputs are left out, as they were too many or too large]\n"
            )
            listed.append({"output_type": "stream", "name": "stderr", "text": {"text": notice}})
        return listed

    def _begin(self) -> None:
        if self._clears_next:
            self.clear()
        self.is_changed = True
