"""The operations that list, validate, import and export workflows."""

import asyncio
import hashlib
from functools import cache, partial
from typing import Annotated, Any

from msgspec import Struct
from pydantic import Field

from hub.api import READ, WRITE, Blobs, Coordinate, Hash, Slug, Transaction, Workspaces
from hub.extensions.workflows.checks import check_definition_size, checked_plan, globals_of
from hub.extensions.workflows.definition import FLOW_TYPE, WorkflowDefinition
from hub.extensions.workflows.environment import WorkflowEnvironment
from hub.extensions.workflows.files import reading, writing
from hub.extensions.workflows.input_checks import fields_of
from hub.extensions.workflows.plan import Plan, WorkflowConfig
from hub.extensions.workflows.records import Problem
from hub.extensions.workflows.rights.review import Review, RunRights
from hub.extensions.workflows.run_operations import Workflow
from hub.extensions.workflows.steps.operation import Operation
from hub_protocol import (
    Access,
    Command,
    Context,
    Limits,
    Namespace,
    decide,
    errors,
    new_id,
    parse_command,
)
from hub_protocol.texts import decode_text
from hub_protocol.values import JsonObject

workflow_operations = Namespace("workflows")


class Component(Struct):
    """`schema` is of its parameters, and `initial` are a new step's.

    One with an `entry` contains steps, and starts each pass at the step of that kind.
    `title` is what an extension wants its step to be shown as.
    """

    name: str
    group: str
    description: str
    schema: JsonObject
    initial: JsonObject
    entry: str | None
    can_be_tool: bool
    title: str | None = None


class Catalog(Struct):
    """`flow` is the schema of the data of a workflow's own node."""

    components: list[Component]
    flow: JsonObject


class StepOutline(Struct):
    """If it has `branches`, each of its flow edges bears one of them as its label."""

    key: str
    outputs: list[str]
    branches: list[str] | None


class ValidationResult(Struct):
    """`inputs` and `prologue` are those of its Begin. `steps` are by their nodes' ids."""

    workflow: str
    valid: bool
    version: int
    problems: list[Problem]
    prologue: str
    inputs: JsonObject
    globals: list[str]
    steps: dict[str, StepOutline]
    rights: RunRights


class ImportResult(Struct):
    workflow: str
    name: str
    valid: bool
    problems: list[Problem]
    version: int


class ExportResult(Struct):
    dsl: JsonObject


class WorkflowSummary(Struct):
    workflow: str
    name: str
    description: str


class WorkflowList(Struct):
    workflows: list[WorkflowSummary]


@workflow_operations.query(access=Access())
async def components(environment: WorkflowEnvironment) -> Catalog:
    """List the kinds of step, each with the JSON Schema of its parameters."""
    return await asyncio.to_thread(_catalog, environment)


@workflow_operations.query(name="list", access=READ)
async def list_workflows(workspaces: Workspaces, workspace: Slug) -> WorkflowList:
    """List the workflows on a canvas."""
    async with workspaces.read(workspace) as canvas:
        nodes = canvas.nodes_of_type(FLOW_TYPE)
    return WorkflowList(
        [
            WorkflowSummary(each.id, each.label, str(each.data.get("description") or ""))
            for each in nodes
        ]
    )


@workflow_operations.query(access=READ, errors=[errors.WorkflowNotFound])
async def validate(
    context: Context,
    workspaces: Workspaces,
    environment: WorkflowEnvironment,
    workspace: Slug,
    workflow: Workflow,
) -> ValidationResult:
    """Check a workflow. List its problems, its inputs, its variables and the rights it asks for."""
    async with workspaces.use(workspace) as loaded:
        review = await Review.of(loaded, environment, context.identity, workflow)
        rights = await review.rights()
    return await environment.threads.run(
        workspace, partial(_validation, review.plan, rights, environment)
    )


def _validation(
    plan: Plan, rights: RunRights, environment: WorkflowEnvironment
) -> ValidationResult:
    steps = {}
    for step in plan.steps.values():
        outputs = [name for name in step.kind.output_schemas() if not name.startswith("_")]
        if isinstance(step.kind, Operation):
            declaration = environment.calls.declaration(step.kind.operation)
            if declaration is not None and declaration.type != "subscription":
                outputs += fields_of(declaration.output_schema)
        steps[step.node] = StepOutline(step.key, [*dict.fromkeys(outputs)], step.kind.branches())
    begin = plan.begin
    return ValidationResult(
        workflow=plan.definition.flow.id,
        valid=_is_valid(plan),
        version=plan.definition.version,
        problems=plan.problems,
        prologue=begin.prologue if begin and begin.enablePrologue else "",
        inputs=begin.described() if begin else {},
        globals=globals_of(plan),
        steps=steps,
        rights=rights,
    )


@workflow_operations.mutation(
    name="import",
    access=WRITE,
    errors=[errors.InvalidFile, errors.BlobNotFound, errors.IdempotencyConflict],
)
async def import_file(
    context: Context,
    workspaces: Workspaces,
    environment: WorkflowEnvironment,
    blobs: Blobs,
    limits: Limits,
    workspace: Slug,
    dsl: Annotated[
        dict[str, Any] | str | None, Field(description="A RAGFlow file's JSON, or its text")
    ] = None,
    blob: Annotated[
        Hash | None, Field(description="The hash of an uploaded file, in place of dsl")
    ] = None,
    name: Annotated[str | None, Field(max_length=500)] = None,
    file_name: Annotated[
        str | None, Field(max_length=500, description="Names the workflow if the file has no title")
    ] = None,
    x: Coordinate | None = None,
    y: Coordinate | None = None,
) -> ImportResult:
    """Put a RAGFlow file on the canvas as a workflow. A missing workspace is created."""
    if (dsl is None) == (blob is None):
        raise errors.ValidationError("Give the workflow either as dsl or as blob, and not both.")
    source: JsonObject | str | bytes = "" if dsl is None else dsl
    if blob is not None:
        held = await blobs.held(await blobs.key_of(workspace), blob)
        reading.check_file_size(held.size)
        source = await blobs.content(held.hash, 0, held.size)
    id = hashlib.sha256(context.key.encode()).hexdigest()[:32] if context.key else new_id()

    def prepare() -> tuple[Plan, JsonObject, Command]:
        document = decode_text(source) if isinstance(source, bytes) else source
        definition = reading.read(document, id, (name, file_name), limits.max_depth)
        check_definition_size(definition)
        payload = {"commands": reading.commands_for(definition, x, y)}
        batch = parse_command("batch", payload, limits)
        return checked_plan(definition, environment), payload, batch

    def add(transaction: Transaction) -> None:
        # `transaction.run` would check the whole batch again, on the event loop.
        transaction.apply(decide(transaction.canvas, batch))

    plan, payload, batch = await environment.threads.run(workspace, prepare)
    async with workspaces.use(workspace, create=True) as loaded:
        written = await workspaces.transact(context, loaded, add, content=("batch", payload))
    return ImportResult(
        id, plan.definition.flow.label, _is_valid(plan), plan.problems, written.version
    )


@workflow_operations.query(access=READ, errors=[errors.WorkflowNotFound, errors.WorkflowInvalid])
async def export(
    workspaces: Workspaces,
    environment: WorkflowEnvironment,
    workspace: Slug,
    workflow: Workflow,
    template: Annotated[bool, Field(description="Wrap it with its title, as a template")] = False,
) -> ExportResult:
    """Export a workflow as a RAGFlow file."""
    async with workspaces.read(workspace) as canvas:
        definition = WorkflowDefinition.of(canvas, workflow)
    write = partial(writing.write, definition, as_template=template)
    return ExportResult(await environment.threads.run(workspace, write))


def _is_valid(plan: Plan) -> bool:
    return all(each.severity != "error" for each in plan.problems)


def _catalog(environment: WorkflowEnvironment) -> Catalog:
    listed = []
    for kind in environment.catalog:
        description, schema = kind.describe(environment.calls)
        listed.append(
            Component(
                name=kind.__name__,
                title=kind.title,
                group=kind.group,
                description=description,
                schema=schema,
                initial=kind.initial,
                entry=kind.entry,
                can_be_tool=kind.can_be_tool,
            )
        )
    return Catalog(listed, _flow_schema())


@cache
def _flow_schema() -> JsonObject:
    return WorkflowConfig.model_json_schema()
