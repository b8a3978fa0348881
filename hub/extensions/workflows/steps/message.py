"""The step that sends a message to the caller."""

import random
import re
from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from pydantic import Field, model_validator

from hub.extensions.workflows.references import Placeholder, Reference, Template, part_as_text
from hub.extensions.workflows.steps.kind import TEXT, Finding, OneOrMany, StepKind
from hub.extensions.workflows.values import check_size
from hub_protocol.operations import Schema
from hub_protocol.values import JsonObject

if TYPE_CHECKING:
    from hub.extensions.workflows.step_run import StepRun

_CITATION = re.compile(r"\[ID: ?([0-9]{1,9})\]")
_JINJA = re.compile(r"\{%|\{\{ ")


class Message(StepKind):
    """Say something to the caller. A model's answer just before it is shown as it comes."""

    group = "talk"
    initial: ClassVar[JsonObject] = {"content": ["{sys.query}"]}
    fixed_outputs: ClassVar[dict[str, Schema]] = {"content": TEXT}

    content: Annotated[list[Template], OneOrMany] = Field(
        min_length=1, description="Of several, one is picked at random"
    )
    stream: bool = True

    @model_validator(mode="before")
    @classmethod
    def _accept_older_name(cls, given: Any) -> Any:
        return {"content": given.get("messages")} | given if isinstance(given, dict) else given

    def findings(self) -> Iterator[Finding]:
        yield from jinja_findings(*self.content)

    def can_stream(self, key: str) -> bool:
        """Whether it wants nothing of this step but all of its text."""
        slots = (
            part for each in self.content for part in each.parts if isinstance(part, Placeholder)
        )
        wanted = [slot.reference for slot in slots if slot.reference.step == key]
        return self.stream and bool(wanted) and all(map(_is_whole_content, wanted))

    async def run(self, step: "StepRun") -> JsonObject:
        record = step.run.progress.new_message(step.key)
        parts = random.choice(self.content).parts
        text, sent = "", 0

        async def send(*, is_reset: bool = False) -> None:
            nonlocal sent
            check_size(len(text), "the message")
            data = {"content": text[0 if is_reset else sent :], "component_id": step.key}
            sent = len(text)
            step.run.progress.show_message(record, text)
            await step.run.emit("message", data | {"reset": True} if is_reset else data)

        for part in parts:
            source = part.reference.step if isinstance(part, Placeholder) else None
            if (live := step.streams.get(source or "")) is None:
                check_size(len(text := text + part_as_text(part, step.read)), "the message")
                continue
            start = len(text)
            async for piece, is_reset in live.follow():
                text = (text[:start] if is_reset else text) + piece
                await send(is_reset=is_reset)
            part_as_text(part, step.read)  # For its place among the inputs, and for its sources.
        if sent < len(text) or not text:
            await send()

        chunks = _chunks(step, text)
        counts = Counter((each["source_ref"]["slug"], each["document_name"]) for each in chunks)
        documents = [
            {"doc_id": id, "doc_name": name, "count": n} for (id, name), n in counts.items()
        ]
        step.run.progress.show_message(record, text, chunks)
        step.run.add_to_history("assistant", text)
        ending: JsonObject = {"component_id": step.key}
        if chunks:
            ending["reference"] = {"chunks": chunks, "doc_aggs": documents}
        await step.run.emit("message_end", ending)
        return {"content": text}


def jinja_findings(*texts: str) -> Iterator[Finding]:
    if any(map(_JINJA.search, texts)):
        yield "warning", "Jinja is not run, so its tags will show as they are written"


def _is_whole_content(reference: Reference) -> bool:
    return reference.name == "content" and not reference.path


def _chunks(step: "StepRun", text: str) -> list[JsonObject]:
    """Only a passage that the run has found can be cited."""
    found = step.run.state.sources
    cited = dict.fromkeys(id for id in map(int, _CITATION.findall(text)) if id in found)
    ids = [id for id in cited | step.sources if id in found]
    return [found[id] | {"cited": id in cited} for id in ids[: max(len(cited), 20)]]
