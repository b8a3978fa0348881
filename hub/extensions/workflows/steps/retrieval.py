"""The step that searches the workspace's documents."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from pydantic import Field

from hub.extensions.workflows.references import Query, Template
from hub.extensions.workflows.steps.kind import (
    ADVANCED,
    TEXT,
    Finding,
    OneOrMany,
    StepKind,
    arguments_schema,
)
from hub.extensions.workflows.values import as_text
from hub_protocol.operations import Schema
from hub_protocol.values import JsonObject

if TYPE_CHECKING:
    from hub.extensions.workflows.step_run import StepRun

_MAX_QUERY_LENGTH = 1000
_MAX_HITS = 100
_CHUNK: Schema = {
    "type": "object",
    "properties": {"content": TEXT, "document_name": TEXT, "source_ref": True},
    "required": ["content", "document_name", "source_ref"],
}


class Retrieval(StepKind):
    """Search the PDFs on the canvas. Each passage comes with its source_ref."""

    group = "outside"
    can_be_tool = True
    required_operation = "documents.search"
    fixed_outputs: ClassVar[dict[str, Schema]] = {
        "formalized_content": TEXT,
        "json": {"type": "array", "items": _CHUNK},
    }

    query: Query = Query("{sys.query}")
    top_n: int = Field(default=8, ge=1, title="Most passages")
    documents: Annotated[list[str], OneOrMany] = Field(
        default=[], max_length=20, description="Slugs. With none, it searches all"
    )
    empty_response: Template = Field(default=Template(), title="If nothing is found")
    description: str = Field(default="", description="What an agent is told of it", **ADVANCED)
    dataset_ids: Any = Field(default=None, json_schema_extra={"hidden": True})
    kb_ids: Any = Field(default=None, json_schema_extra={"hidden": True})

    def findings(self) -> Iterator[Finding]:
        if (self.dataset_ids or self.kb_ids) and not self.documents:
            yield "warning", "its datasets are not here, so it searches this workspace's documents"

    def tool_schema(self, step: "StepRun") -> tuple[str, JsonObject]:
        description = f"Search the documents for passages. {self.description}".strip()
        return description, arguments_schema("query", query="The words to look for")

    async def run(self, step: "StepRun") -> JsonObject:
        asked = step.arguments.get("query") if step.is_tool else self.query.render(step.read)
        limit, hits = min(self.top_n, _MAX_HITS), []
        if query := as_text(asked).strip()[:_MAX_QUERY_LENGTH]:
            search = {"workspace": step.run.workspace, "query": query, "limit": limit}
            for slug in self.documents or [None]:  # type: ignore[list-item]
                hits += (await step.call("documents.search", search | {"slug": slug}))["hits"]
        best = sorted(hits, key=lambda hit: -hit["score"])[:limit]
        chunks = [step.run.variables.add_source(_chunk(hit)) for hit in best]
        step.sources |= dict.fromkeys(chunk["id"] for chunk in chunks)
        text = "\n\n".join(map(_formalized, chunks)) or self.empty_response.render(step.read)
        return {"formalized_content": text, "json": chunks}


def _chunk(hit: JsonObject) -> JsonObject:
    return {
        "content": hit["text"],
        "document_name": hit["name"],
        "score": hit["score"],
        "source_ref": hit["source_ref"],
    }


def _formalized(chunk: JsonObject) -> str:
    location = f"{chunk['document_name']}, page {chunk['source_ref']['page']}"
    return f"[ID:{chunk['id']}] {location}\n{chunk['content']}"
