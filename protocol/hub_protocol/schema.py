"""The protocol as JSON Schema. `python -m hub_protocol.schema` prints it."""

import json
from typing import Any

import msgspec

from hub_protocol.codecs import CLIENT_FRAMES, HUB_FRAMES
from hub_protocol.commands import PAYLOADS
from hub_protocol.errors import ERRORS, CloseCode
from hub_protocol.events import EVENT_PAYLOADS
from hub_protocol.models import SourceRef


def protocol_schema() -> dict[str, Any]:
    """One document that accepts any frame, with a definition for each part under `$defs`."""
    models = [
        *CLIENT_FRAMES.values(),
        *HUB_FRAMES.values(),
        *PAYLOADS.values(),
        *EVENT_PAYLOADS.values(),
        SourceRef,
    ]
    _, definitions = msgspec.json.schema_components(models, ref_template="#/$defs/{name}")
    definitions |= {
        "ClientFrame": {"oneOf": [_ref(frame.__name__) for frame in CLIENT_FRAMES.values()]},
        "HubFrame": {"oneOf": [_ref(frame.__name__) for frame in HUB_FRAMES.values()]},
        "CanvasCommand": _payload_by("name", PAYLOADS),
        "CanvasEvent": _payload_by("type", EVENT_PAYLOADS),
        "ErrorCode": {"enum": sorted(ERRORS)},
        "CloseCode": {"enum": sorted(code.value for code in CloseCode)},
    }
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "Canvas Hub protocol, version 1",
        "anyOf": [_ref("ClientFrame"), _ref("HubFrame")],
        "$defs": dict(sorted(definitions.items())),
    }


def _ref(name: str) -> dict[str, str]:
    return {"$ref": f"#/$defs/{name}"}


def _payload_by(field: str, payloads: dict[str, type]) -> dict[str, Any]:
    return {
        "oneOf": [
            {
                "type": "object",
                "properties": {field: {"const": name}, "payload": _ref(model.__name__)},
                "required": [field, "payload"],
            }
            for name, model in payloads.items()
        ]
    }


if __name__ == "__main__":
    print(json.dumps(protocol_schema(), indent=2))
