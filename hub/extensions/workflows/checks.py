"""Checks each step of a plan against the other steps and against the hub. It blocks."""

from graphlib import CycleError, TopologicalSorter

from msgspec.structs import replace

from hub.extensions.workflows.definition import STEP_TYPE, WorkflowDefinition
from hub.extensions.workflows.environment import WorkflowEnvironment
from hub.extensions.workflows.fairness import checking_cpu
from hub.extensions.workflows.input_checks import check_input
from hub.extensions.workflows.model_client import NO_MODEL_MESSAGE
from hub.extensions.workflows.plan import Plan, PlannedStep
from hub.extensions.workflows.records import Problem
from hub.extensions.workflows.references import KEY, Reference, can_be_named, references_in
from hub.extensions.workflows.steps.invoke import Invoke
from hub.extensions.workflows.steps.llm import ModelStep
from hub.extensions.workflows.steps.operation import Operation, unknown_operation
from hub.extensions.workflows.steps.variables import VariableAssigner
from hub.extensions.workflows.values import measure
from hub.extensions.workflows.variables import ERROR, SYSTEM
from hub_protocol import Edge, Node, errors
from hub_protocol.errors import excerpt

MAX_PROBLEMS = 200
MAX_STEP_SIZE = 8 * 1024 * 1024
MAX_WORKFLOW_SIZE = 32 * 1024 * 1024


async def plan_in_thread(
    definition: WorkflowDefinition, environment: WorkflowEnvironment, workspace: str
) -> Plan:
    def plan() -> Plan:
        check_definition_size(definition)
        return checked_plan(definition, environment)

    return await environment.threads.run(workspace, plan)


def check_definition_size(definition: WorkflowDefinition) -> None:
    total = 0
    items: list[Node | Edge] = [definition.flow, *definition.nodes, *definition.edges]
    for item in items:
        total += (size := measure(item).memory)
        if size > MAX_STEP_SIZE and isinstance(item, Node) and item.node_type == STEP_TYPE:
            what = f"the step {excerpt(item.id)} is too large"
            raise errors.LimitExceeded.of("max_step_size", MAX_STEP_SIZE, what)
        if total > MAX_WORKFLOW_SIZE:
            what = "the workflow is too large"
            raise errors.LimitExceeded.of("max_workflow_size", MAX_WORKFLOW_SIZE, what)


def checked_plan(definition: WorkflowDefinition, environment: WorkflowEnvironment) -> Plan:
    """Its errors come first. What is wrong with a step that no run gets to is only a warning."""
    plan = Plan(definition, environment.catalog)
    plan.memory = measure(definition).memory
    known = set(globals_of(plan))
    for step in checking_cpu(plan.steps.values()):
        for reference, is_in_text in dict.fromkeys(checking_cpu(references_in(step.kind))):
            _check_reference(plan, step, step.resolved(reference), is_in_text, known)
        _check_requirements(plan, step, environment)
        _check_names(plan, step)
        if plan.top is not None and step.is_known and step.key not in plan.reachable:
            plan.report(step, "unreachable", "no edge leads to it from the start", "warning")
    try:
        TopologicalSorter({step: step.tools for step in plan.steps.values()}).prepare()
    except CycleError as error:
        plan.report(
            error.args[1][0], "route", "it uses itself as a tool, directly or through other tools"
        )

    def with_severity(problem: Problem) -> Problem:
        is_unreachable = (
            plan.top is not None and problem.step is not None and problem.step not in plan.reachable
        )
        return replace(problem, severity="warning") if is_unreachable else problem

    problems = dict.fromkeys(map(with_severity, plan.problems))
    plan.problems = sorted(problems, key=lambda each: each.severity != "error")[:MAX_PROBLEMS]
    return plan


def raise_if_invalid(plan: Plan) -> None:
    if messages := [each.message for each in plan.problems if each.severity == "error"]:
        more = f"; and {len(messages) - 5} more" if len(messages) > 5 else ""
        listed = [
            {name: getattr(it, name) for name in it.__struct_fields__} for it in plan.problems
        ]
        raise errors.WorkflowInvalid(
            f"The workflow cannot run: {'; '.join(messages[:5])}{more}", {"problems": listed}
        )


def globals_of(plan: Plan) -> list[str]:
    names = [*SYSTEM, *plan.flow.globals, *(f"env.{name}" for name in plan.flow.variables)]
    for step in plan.steps.values():
        for each in step.kind.variables if isinstance(step.kind, VariableAssigner) else ():
            if (target := each.variable.reference) and target.text.startswith("env."):
                names.append(target.name)
    return [*dict.fromkeys(names)]


def _check_reference(
    plan: Plan, step: PlannedStep, reference: Reference, is_in_text: bool, known: set[str]
) -> None:
    text = excerpt(reference.text)
    if reference.step is None:
        if reference.name not in known and not (reference.is_alias and is_in_text):
            plan.report(step, "dangling_reference", f"it refers to {text}, which is not a variable")
    elif (source := plan.steps.get(reference.step)) is None:
        if reference.may_be_text:
            plan.report(
                step,
                "dangling_reference",
                f"{text} does not name a step, so it is treated as text",
                "warning",
            )
        else:
            plan.report(
                step, "dangling_reference", f"it refers to {text}, and there is no such step"
            )
    elif not source.is_known or isinstance(source.kind, Operation):
        return
    elif reference.name not in (ERROR, *source.kind.output_schemas()):
        problem = f"it refers to {text}, and that step declares no such output"
        plan.report(step, "dangling_reference", problem, "warning")


def _check_names(plan: Plan, step: PlannedStep) -> None:
    names = [name for name in step.kind.output_schemas() if not can_be_named(name)]
    if step.node != step.key and not KEY.fullmatch(step.key):
        names.append(step.key)
    for name in names:
        problem = f"no text can refer to {excerpt(name)}: use only letters, digits, _ and -"
        plan.report(step, "parameter", problem, "warning")


def _check_requirements(plan: Plan, step: PlannedStep, environment: WorkflowEnvironment) -> None:
    """A step that lacks a model or a host may be off the run's way, or have an error route."""
    kind = step.kind
    for caller in (step, *(tool for tool in step.tools if not tool.node)):
        if isinstance(caller.kind, Operation) and not environment.calls.declaration(
            caller.kind.operation
        ):
            plan.report(step, "unknown_operation", unknown_operation(caller.kind.operation))
    if isinstance(kind, Operation):
        check_input(plan, step, kind, environment.calls)
    if (missing := kind.missing_extension(environment.calls)) is not None:
        plan.report(step, "unknown_operation", missing, "warning")
    if isinstance(kind, ModelStep) and environment.models.endpoint is None:
        plan.report(step, "no_model", NO_MODEL_MESSAGE, "warning")
    if isinstance(kind, Invoke) and (origin := kind.fixed_origin) is not None:
        try:
            environment.http.checked(origin)
        except (errors.AccessDenied, errors.ValidationError) as error:
            plan.report(step, "host", error.message, "warning")
    if kind.exception_method == "goto" and not step.error_routes:
        plan.report(step, "route", "it has no error edge to follow", "warning")
