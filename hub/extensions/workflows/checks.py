"""Faults of a plan that show only beside its other steps, or beside the hub. It blocks."""

from graphlib import CycleError, TopologicalSorter

from msgspec.structs import replace

from hub.extensions.workflows.drawing import Drawing
from hub.extensions.workflows.environment import WorkflowEnvironment
from hub.extensions.workflows.models import HOW_TO_SET
from hub.extensions.workflows.plan import Plan, Planned
from hub.extensions.workflows.records import Problem
from hub.extensions.workflows.references import KEY, Reference, can_be_named, references_in
from hub.extensions.workflows.steps.invoke import Invoke
from hub.extensions.workflows.steps.language import Asking
from hub.extensions.workflows.steps.operation import Operation, unknown_operation
from hub.extensions.workflows.steps.variables import VariableAssigner
from hub.extensions.workflows.variables import ERROR, SYSTEM
from hub.extensions.workflows.wiring import check_wiring
from hub_protocol import errors
from hub_protocol.errors import excerpt

MAX_PROBLEMS = 200


def checked_plan(drawing: Drawing, environment: WorkflowEnvironment) -> Plan:
    """Its errors come first. What is wrong with a step that no run gets to is only a warning."""
    plan = Plan(drawing, environment.catalog)
    known = globals_of(plan)
    for step in plan.steps.values():
        for reference, is_in_text in dict.fromkeys(references_in(step.kind)):
            _check_reference(plan, step, step.resolved(reference), is_in_text, known)
        _check_needs(plan, step, environment)
        _check_names(plan, step)
        if plan.top is not None and step.is_known and step.key not in plan.live:
            plan.report(step, "unreachable", "no edge leads to it from the start", "warning")
    try:
        TopologicalSorter({step: step.tools for step in plan.steps.values()}).prepare()
    except CycleError as error:
        plan.report(error.args[1][0], "route", "it has itself as a tool, or as a tool of a tool")

    def weighed(problem: Problem) -> Problem:
        is_idle = (
            plan.top is not None and problem.step is not None and problem.step not in plan.live
        )
        return replace(problem, severity="warning") if is_idle else problem

    problems = dict.fromkeys(map(weighed, plan.problems))
    plan.problems = sorted(problems, key=lambda each: each.severity != "error")[:MAX_PROBLEMS]
    return plan


def refuse_if_faulty(plan: Plan) -> None:
    if faults := [each.message for each in plan.problems if each.severity == "error"]:
        more = f"; and {len(faults) - 5} more" if len(faults) > 5 else ""
        listed = [
            {name: getattr(it, name) for name in it.__struct_fields__} for it in plan.problems
        ]
        raise errors.WorkflowInvalid(
            f"the workflow cannot run: {'; '.join(faults[:5])}{more}", {"problems": listed}
        )


def globals_of(plan: Plan) -> list[str]:
    names = [*SYSTEM, *plan.flow.globals, *(f"env.{name}" for name in plan.flow.variables)]
    for step in plan.steps.values():
        for each in step.kind.variables if isinstance(step.kind, VariableAssigner) else ():
            if (target := each.variable.reference) and target.text.startswith("env."):
                names.append(target.name)
    return [*dict.fromkeys(names)]


def _check_reference(
    plan: Plan, step: Planned, reference: Reference, is_in_text: bool, known: list[str]
) -> None:
    text = excerpt(reference.text)
    if reference.step is None:
        if reference.name not in known and not (reference.is_alias and is_in_text):
            plan.report(step, "dangling_reference", f"it refers to {text}, which is no variable")
    elif (source := plan.steps.get(reference.step)) is None:
        if reference.may_be_text:
            plan.report(
                step, "dangling_reference", f"{text} names no step, so it is text", "warning"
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


def _check_names(plan: Plan, step: Planned) -> None:
    names = [name for name in step.kind.output_schemas() if not can_be_named(name)]
    if step.node != step.key and not KEY.fullmatch(step.key):
        names.append(step.key)
    for name in names:
        problem = f"no text can refer to {excerpt(name)}: use only letters, digits, _ and -"
        plan.report(step, "parameter", problem, "warning")


def _check_needs(plan: Plan, step: Planned, environment: WorkflowEnvironment) -> None:
    """A step that lacks a model or a host may be off the run's way, or have an error route."""
    kind = step.kind
    for caller in (step, *(tool for tool in step.tools if not tool.node)):
        if isinstance(caller.kind, Operation) and not environment.calls.declaration(
            caller.kind.operation
        ):
            plan.report(step, "unknown_operation", unknown_operation(caller.kind.operation))
    if isinstance(kind, Operation):
        check_wiring(plan, step, kind, environment.calls)
    if (missing := kind.missing_extension(environment.calls)) is not None:
        plan.report(step, "unknown_operation", missing, "warning")
    if isinstance(kind, Asking) and environment.models.endpoint is None:
        plan.report(step, "no_model", HOW_TO_SET, "warning")
    if isinstance(kind, Invoke) and (origin := kind.fixed_origin) is not None:
        try:
            environment.web.checked(origin)
        except (errors.AccessDenied, errors.ValidationError) as error:
            plan.report(step, "host", error.message, "warning")
    if kind.exception_method == "goto" and not step.error_routes:
        plan.report(step, "route", "it has no error edge to follow", "warning")
