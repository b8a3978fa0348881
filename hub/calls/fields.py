"""Input fields that many operations have."""

from typing import Annotated

from pydantic import Field

from hub_protocol.values import MAX_ID_LENGTH

Slug = Annotated[str, Field(description="The workspace's slug")]
Id = Annotated[str, Field(min_length=1, max_length=MAX_ID_LENGTH)]
Limit = Annotated[int, Field(ge=1, le=1000)]
