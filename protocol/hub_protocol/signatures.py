"""From a typed function to its schemas, and from an input to a run of it."""

import inspect
from collections.abc import AsyncGenerator, Awaitable, Callable, Collection, Mapping
from contextlib import aclosing
from typing import Annotated, Any, get_args, get_type_hints

import msgspec
import pydantic
from pydantic.json_schema import GenerateJsonSchema

from hub_protocol.errors import HubError
from hub_protocol.namespaces import Declared
from hub_protocol.operations import Declaration, Schema, bad_output, invalid_input
from hub_protocol.values import JsonObject, check_value, normal_form
from hub_protocol.work import checkpoint

_MAX_LISTED_PROBLEMS = 10_000

InThread = Callable[[Callable[[], Any]], Awaitable[Any]]

_MAX_OUTPUT_DEPTH = 200
_END = object()


class _Untitled(GenerateJsonSchema):
    """A title that repeats a field's name only lengthens a list of tools."""

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


class Signature:
    """A parameter whose type is in `provided` is no part of the input."""

    def __init__(self, declared: Declared, provided: Collection[type], in_thread: InThread) -> None:
        self._function = function = declared.function
        self._in_thread = in_thread
        hints = get_type_hints(function, include_extras=True)
        self._provided: dict[str, type] = {}
        fields = []
        for name, parameter in inspect.signature(function).parameters.items():
            if parameter.kind not in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY):
                raise TypeError(f"{declared.name}: the parameter {parameter} cannot go by name")
            hint = hints.get(name, Any)
            if isinstance(hint, type) and hint in provided:
                self._provided[name] = hint
            else:
                fields.append(parameter.replace(annotation=hint))

        self._is_async = inspect.iscoroutinefunction(function)
        self._is_stream = declared.type == "subscription"
        returned = hints.get("return", Any)
        if self._is_stream:
            returned = next(iter(get_args(returned)), Any)
        self._dump, output_schema = _output(returned)
        self.parse, input_schema = _input(fields, declared.input_schema)
        self.declaration = Declaration(
            name=declared.name,
            type=declared.type,
            description=declared.description,
            input_schema=input_schema,
            output_schema=output_schema,
            access=declared.access,
            errors=declared.errors,
        )

    async def run(
        self, arguments: dict[str, Any], provided: Mapping[type, Any]
    ) -> AsyncGenerator[Any, None]:
        """The function's result, or each of its values. `arguments` come from `parse`."""
        given = {name: provided[kind] for name, kind in self._provided.items()}

        def start() -> Any:
            return self._function(**arguments, **given)

        if not self._is_stream:
            yield self._dump(await (start() if self._is_async else self._in_thread(start)))
        elif inspect.isasyncgen(values := start()):
            async with aclosing(values):
                async for value in values:
                    yield self._dump(value)
        else:
            while (value := await self._in_thread(lambda: next(values, _END))) is not _END:
                yield self._dump(value)


def struct_schema(model: type) -> JsonObject:
    """The schema of a msgspec model, with its own fields at the top."""
    (top,), definitions = msgspec.json.schema_components([model], ref_template="#/$defs/{name}")
    name = top["$ref"].rpartition("/")[2]
    schema: JsonObject = dict(definitions[name])
    if f'"{top["$ref"]}"'.encode() not in msgspec.json.encode(definitions):
        del definitions[name]
    return {**schema, "$defs": definitions} if definitions else schema


def _input(
    fields: list[inspect.Parameter], schema: Schema | None
) -> tuple[Callable[[Any], dict[str, Any]], Schema]:
    if schema is not None:
        (whole,) = fields
        return lambda input: {whole.name: input}, schema
    if len(fields) == 1 and _is_subclass(model := fields[0].annotation, pydantic.BaseModel):
        return lambda input: {fields[0].name: _validate(model, input)}, _input_schema(model)

    # By alias, so that a parameter may share its name with an attribute of BaseModel.
    definitions: dict[str, Any] = {
        f"field {each.name}": (
            Annotated[each.annotation, pydantic.Field(alias=each.name)],
            ... if each.default is each.empty else each.default,
        )
        for each in fields
    }
    config = pydantic.ConfigDict(extra="forbid")
    model = pydantic.create_model("Input", __config__=config, **definitions)

    def parse(input: Any) -> dict[str, Any]:
        values = vars(_validate(model, input))
        return {each.name: values[f"field {each.name}"] for each in fields}

    schema = _input_schema(model)
    del schema["title"]
    return parse, schema


def _input_schema(model: type[pydantic.BaseModel]) -> JsonObject:
    return model.model_json_schema(schema_generator=_Untitled)


def _validate(model: type[pydantic.BaseModel], input: Any) -> pydantic.BaseModel:
    if (
        isinstance(input, dict)
        and len(input) > _MAX_LISTED_PROBLEMS
        and model.model_config.get("extra") == "forbid"
    ):
        raise invalid_input([([], f"the input has {len(input)} fields, most of them unknown")])
    # Strict, as JSON: "1" is no number, yet a date may come as text, as the schema says.
    try:
        text = msgspec.json.encode(normal_form(input))
        checkpoint()
        return model.model_validate_json(text, strict=True)
    except pydantic.ValidationError as error:
        raise _as_invalid_input(error) from None


def _as_invalid_input(error: pydantic.ValidationError) -> HubError:
    if (count := error.error_count()) > _MAX_LISTED_PROBLEMS:  # Listing them takes long.
        return invalid_input([([], f"{count} of the input's values are wrong or unknown")])
    problems = error.errors(include_input=False, include_url=False)
    return invalid_input((each["loc"], each["msg"]) for each in problems)


def _output(returned: Any) -> tuple[Callable[[Any], Any], Schema]:
    if _is_subclass(returned, msgspec.Struct):
        return lambda value: value, struct_schema(returned)  # The codecs take it as it is.
    adapter = pydantic.TypeAdapter[Any](returned)

    def dump(value: Any) -> Any:
        try:
            data = adapter.dump_python(adapter.validate_python(value), mode="json", by_alias=True)
            check_value(data, _MAX_OUTPUT_DEPTH)
        except pydantic.ValidationError as error:
            raise bad_output(_as_invalid_input(error)) from None
        except HubError as error:
            raise bad_output(error) from None
        return data

    return dump, adapter.json_schema(mode="serialization", schema_generator=_Untitled)


def _is_subclass(annotation: Any, base: type) -> bool:
    return isinstance(annotation, type) and issubclass(annotation, base)
