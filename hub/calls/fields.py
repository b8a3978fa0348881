"""Input fields that many operations have."""

from typing import Annotated

from pydantic import Field

from hub_protocol.operations import invalid_input
from hub_protocol.values import MAX_ID_LENGTH, MAX_SAFE_INTEGER

Slug = Annotated[str, Field(description="The workspace's slug")]
Id = Annotated[str, Field(min_length=1, max_length=MAX_ID_LENGTH)]
Hash = Annotated[
    str, Field(pattern="^[0-9a-fA-F]{64}$", description="A blob's SHA-256, as its upload gave it")
]
Coordinate = Annotated[float, Field(ge=-MAX_SAFE_INTEGER, le=MAX_SAFE_INTEGER)]
Limit = Annotated[int, Field(ge=1, le=1000)]


def check_position(x: float | None, y: float | None) -> None:
    if (x is None) != (y is None):
        raise invalid_input([(["x" if x is None else "y"], "give both x and y, or neither")])
