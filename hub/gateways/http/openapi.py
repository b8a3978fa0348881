"""`/openapi.json`, from the declarations."""

import asyncio
import inspect
import re
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from typing import Any

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from hub.gateways.credentials import COOKIE
from hub.gateways.http import sse, zips
from hub.gateways.http.replies import json_reply
from hub.gateways.http.resources import Resource
from hub.gateways.services import Services
from hub_protocol.errors import Unauthenticated
from hub_protocol.operations import Declaration, Schema
from hub_protocol.values import JsonObject

_JSON = "application/json"
_TEXT = {"type": "string"}
_FILE: JsonObject = {_JSON: {"schema": {"type": "object"}}, zips.MEDIA_TYPE: {}}
_TYPES = {bool: "boolean", int: "integer", float: "number", str: "string", list: "string"}
_ERROR = {
    "type": "object",
    "required": ["code", "message"],
    "properties": {"code": _TEXT, "message": _TEXT, "details": {}},
}
_PARAMETERS = {
    "Idempotency-Key": ("header", "string", "A write with the same key lands once."),
    "requestId": ("query", "string", "The call's id in the call graph."),
    "deadline": ("query", "number", "In milliseconds since the epoch."),
    "idleTimeout": ("query", "number", "The longest wait for a value, in milliseconds."),
}
_PUBLIC = ("/healthz", "/readyz", "/openapi.json")
_NODE_CHANGES = ("canvas.move_node", "canvas.resize_node", "canvas.reparent_node")


def openapi_route(
    services: Services, plain_routes: Sequence[Route], public_routes: Sequence[Route]
) -> Route:
    async def openapi(request: Request) -> Response:
        """Describe the routes. With a token, those of connected spokes are there too."""
        try:
            services.credentials.grant_of(request)
            sources = {"local", "spoke"}
        except Unauthenticated:
            sources = {"local"}
        registry = services.dispatcher.registry
        shown = {
            each.declaration.name: each.declaration for each in registry if each.source in sources
        }
        root = request.scope.get("root_path") or "/"
        routes = [*plain_routes, route]
        described = await asyncio.to_thread(_specification, shown, routes, services.resources, root)
        for each in public_routes:
            methods = {name: it | {"security": []} for name, it in _plain_path(each).items()}
            described["paths"].setdefault(each.path, {}).update(methods)
        return json_reply(described)

    route = Route("/openapi.json", openapi)
    return route


def _specification(
    known: Mapping[str, Declaration],
    routes: Sequence[Route],
    resources: Sequence[Resource],
    root: str,
) -> JsonObject:
    paths: dict[str, JsonObject] = {route.path: _plain_path(route) for route in routes}
    for resource in resources:
        if resource.operation in known:
            path = paths.setdefault(resource.path.replace(":hub_id}", "}"), {})
            path[resource.method.lower()] = _resource(resource, known)
    schemas: JsonObject = {"Error": _ERROR}
    for name, declaration in known.items():
        paths[f"/api/{name.replace('.', '/')}"] = {"post": _operation(declaration)}
        schemas[f"{name}.input"] = _moved(declaration.input_schema, f"{name}.input")
        schemas[f"{name}.output"] = _moved(declaration.output_schema, f"{name}.output")
    return {
        "openapi": "3.1.0",
        "info": {"title": "Canvas Hub", "version": version("canvas-hub")},
        "servers": [{"url": root}],
        "security": [{"bearer": []}, {"cookie": []}],
        "paths": paths,
        "components": {
            "schemas": schemas,
            "parameters": {
                name: {
                    "name": name,
                    "in": location,
                    "schema": {"type": kind},
                    "description": meaning,
                }
                for name, (location, kind, meaning) in _PARAMETERS.items()
            },
            "securitySchemes": {
                "bearer": {"type": "http", "scheme": "bearer"},
                "cookie": {"type": "apiKey", "in": "cookie", "name": COOKIE},
            },
        },
    }


def _plain_path(route: Route) -> JsonObject:
    described: JsonObject = {
        "summary": inspect.getdoc(route.endpoint) or "",
        "responses": {"200": {"description": "It went well."}, "default": _error("An error.")},
    }
    if in_path := _path_parameters(route.path):
        described["parameters"] = in_path
    if route.path.endswith("/blobs"):
        described["requestBody"] = {"content": {"*/*": {}}}
        described["responses"]["201"] = described["responses"].pop("200")
    if route.path in _PUBLIC:
        described["security"] = []
    return {method.lower(): described for method in sorted(route.methods or ()) if method != "HEAD"}


def _path_parameters(path: str) -> list[JsonObject]:
    names = re.findall(r"{(\w+)", path)
    return [{"name": name, "in": "path", "required": True, "schema": _TEXT} for name in names]


def _operation(declaration: Declaration) -> JsonObject:
    name = declaration.name
    envelope = {
        "type": "object",
        "required": ["data", "meta"],
        "properties": {"data": _ref(f"{name}.output"), "meta": {"type": "object"}},
    }
    content: JsonObject = {_JSON: {"schema": envelope}}
    if declaration.type == "subscription":
        content = {sse.MEDIA_TYPE: {"schema": _TEXT}} | content
    return _described(declaration, 200, content) | {
        "operationId": name,
        "tags": [declaration.namespace],
        "requestBody": {"content": {_JSON: {"schema": _ref(f"{name}.input")}}},
    }


def _resource(resource: Resource, known: Mapping[str, Declaration]) -> JsonObject:
    declaration = known[resource.operation]
    contents: dict[str, JsonObject] = {
        "data": {_JSON: {"schema": _ref(f"{resource.operation}.output")}},
        "file": _FILE,
        "image": {"image/png": {}},
        "events": {sse.MEDIA_TYPE: {"schema": _TEXT}},
    }
    described = _described(declaration, resource.status, contents[resource.reply])
    in_path = re.findall(r"{(\w+)", resource.path)
    described["parameters"] += [
        *_path_parameters(resource.path),
        *(
            {"name": name, "in": "query", "schema": {"type": _TYPES[kind]}}
            for name, kind in resource.query.items()
        ),
    ]
    if resource.reply == "events":
        described["parameters"].append({"name": "Last-Event-ID", "in": "header", "schema": _TEXT})
    if resource.method in ("POST", "PATCH"):
        fields = {_JSON: {"schema": _body(resource, known, in_path)}}
        described["requestBody"] = {"content": _FILE if resource.takes_file else fields}
    return described | {"operationId": f"rest.{resource.operation}", "tags": ["resources"]}


def _body(resource: Resource, known: Mapping[str, Declaration], in_path: list[str]) -> JsonObject:
    """The operation's input, less what the path gives. A path with no slug leaves that out."""

    def spelt(name: str) -> str:
        return "slug" if name == "workspace" else name

    names = [resource.operation]
    if resource.operation == "canvas.update_node":
        names += _NODE_CHANGES
    schemas = [_moved(known[name].input_schema, f"{name}.input") for name in names]
    fields = {spelt(name): field for each in schemas for name, field in each["properties"].items()}
    return {
        "type": "object",
        "properties": {name: field for name, field in fields.items() if name not in in_path},
        "required": [name for name in map(spelt, schemas[0]["required"]) if name not in in_path],
    }


def _described(declaration: Declaration, status: int, content: JsonObject) -> JsonObject:
    causes: dict[str, list[str]] = {}
    for error in declaration.errors or ():
        causes.setdefault(str(error.http_status), []).append(f"{error.code}: {error.description}")
    responses = {status: _error("\n\n".join(lines)) for status, lines in causes.items()}
    responses[str(status)] = {"description": "The result.", "content": content}
    is_write = declaration.type == "mutation"
    names = [name for name in _PARAMETERS if is_write or name != "Idempotency-Key"]
    return {
        "description": declaration.description or "",
        "x-access": declaration.access,
        "parameters": [{"$ref": f"#/components/parameters/{name}"} for name in names],
        "responses": responses | {"default": _error("An error that any call may meet.")},
    }


def _error(description: str) -> JsonObject:
    return {"description": description, "content": {_JSON: {"schema": _ref("Error")}}}


def _ref(name: str) -> JsonObject:
    return {"$ref": f"#/components/schemas/{name}"}


def _moved(schema: Schema | None, name: str) -> Any:
    """A schema's references to its own parts must follow it into the document."""

    def move(value: Any) -> Any:
        if isinstance(value, list):
            return [move(item) for item in value]
        if not isinstance(value, dict):
            return value
        moved = {key: move(item) for key, item in value.items()}
        if isinstance(target := value.get("$ref"), str) and target.partition("/")[0] == "#":
            moved["$ref"] = _ref(name)["$ref"] + target[1:]
        return moved

    if not isinstance(schema, dict):
        return {"not": {}} if schema is False else {}
    return schema if "$id" in schema else move(schema)
