"""Asks the documents whether each input is what its page says."""

from collections.abc import Iterator
from itertools import islice

from msgspec.structs import replace

from hub.api import Context
from hub.extensions.simulation.inputs import Input, State
from hub.extensions.simulation.raw_inputs import RawInput
from hub_protocol import errors
from hub_protocol.tables import text_of
from hub_protocol.values import JsonObject

_WORST_FIRST: tuple[State, ...] = ("differs", "unchecked", "verified")
_VALUES_IN_A_CALL = 1000
_MAX_CHECKED_POINTS = 500
_UNCITED = {
    "call": "The call gave it, and it cites no document.",
    "node": "It was typed into the model, and cites no document.",
    "row": "Its cell cites no document.",
    "series": "Its table has cells that cite no document.",
}

_Finding = tuple[State, str]


async def with_states(
    context: Context, workspace: str, inputs: list[Input], raw_inputs: dict[str, RawInput]
) -> list[Input]:
    """An input that has a problem is not in use, and gets none."""
    claims = [[] if it.problem else [*_claims(it, raw_inputs)] for it in inputs]
    cited = [each for own in claims for each in own if isinstance(each, dict)]
    checked = iter(await _check(context, workspace, cited))
    findings = ([next(checked) if isinstance(it, dict) else it for it in own] for own in claims)
    return [_with_state(*pair) for pair in zip(inputs, findings, strict=True)]


def _claims(input: Input, raw_inputs: dict[str, RawInput]) -> Iterator[JsonObject | _Finding]:
    """Values for `documents.check_values`, and findings that need no page."""
    about = {"unit": input.given_unit, "heading": input.heading}
    cells = [(input.given, input.source_ref, about | {"key": input.key})]
    if input.time is not None:
        points = raw_inputs[input.name].points
        of_time = {"unit": input.time_unit, "heading": input.time.heading}
        cells = [
            cell
            for it in islice(points, _MAX_CHECKED_POINTS)
            for cell in (
                (it.time, it.time_ref, of_time),
                (it.value, it.value_ref, about | {"unit": _unit_of(it.value, it.unit_cell, input)}),
            )
        ]
        if len(points) > _MAX_CHECKED_POINTS and input.source_ref:
            yield "unchecked", f"Only its first {_MAX_CHECKED_POINTS} points were checked."
    for given, ref, fields in cells:
        if isinstance(ref, dict):
            yield {"text": text_of(given), "source_ref": ref, **fields}
        else:
            yield "unchecked", _UNCITED[input.origin]
    if input.overruled_unit and input.source_ref:
        yield "unchecked", f"Its table says {input.overruled_unit}, and another unit was chosen."


def _unit_of(value: object, unit_cell: str | None, input: Input) -> str | None:
    """A point may have another unit than the first one."""
    has_own = text_of(value).rstrip()[-1:] not in "0123456789"
    return input.chosen_unit or (None if has_own else unit_cell or input.given_unit)


async def _check(context: Context, workspace: str, values: list[JsonObject]) -> list[_Finding]:
    findings: list[_Finding] = []
    for start in range(0, len(values), _VALUES_IN_A_CALL):
        some = values[start : start + _VALUES_IN_A_CALL]
        try:
            reply = await context.call(
                "documents.check_values", {"workspace": workspace, "values": some}
            )
            findings += ((each["state"], each["message"]) for each in reply["checks"])
        except errors.OperationNotFound:
            findings += [("unchecked", "The documents extension is disabled.")] * len(some)
        except errors.HubError as error:  # A model runs even so.
            findings += [("unchecked", f"It could not be checked: {error.message}")] * len(some)
    return findings


def _with_state(input: Input, findings: list[_Finding]) -> Input:
    if not findings:
        return input
    state, message = min(findings, key=lambda each: _WORST_FIRST.index(each[0]))
    if state == "verified" and input.time is not None:
        message = "Each of its times and values is what the page says."
    is_edited = input.edited or (state == "differs" and input.chosen_unit is None)
    return replace(input, state=state, state_message=message, edited=is_edited)
