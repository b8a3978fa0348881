"""What callers say of agents."""

from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from hub.api import Id
from hub_protocol import JSON
from hub_protocol.commands import MAX_REASON_LENGTH
from hub_protocol.values import JsonObject, check_value

MAX_CARD_BYTES = 64 * 1024
_MAX_CARD_DEPTH = 16

NodeId = Annotated[Id, Field(description="The id of the agent's node")]
Reason = Annotated[str, Field(max_length=MAX_REASON_LENGTH)]
Task = Annotated[str, Field(max_length=2000, description="What it is doing; empty for nothing")]
Name = Annotated[str, Field(max_length=200)]


class Agent(BaseModel):
    """Who works at a node. `actor` is the identity that it edits under, known once it registers."""

    model_config = ConfigDict(extra="forbid")

    id: Id
    name: Name | None = None
    model: Name | None = None
    actor: Id | None = None

    def stored(self) -> JsonObject:
        return self.model_dump(exclude_none=True)


class Member(BaseModel):
    model_config = ConfigDict(extra="forbid")

    id: Id | None = None
    label: str | None = None
    agent: Agent | None = None


class Skill(BaseModel):
    model_config = ConfigDict(extra="allow")

    id: str
    name: str
    description: str | None = None
    tags: list[str] | None = None


class AgentCard(BaseModel):
    """An A2A agent card. Only its name is required, and fields not listed here are kept."""

    model_config = ConfigDict(extra="allow")

    name: str = Field(min_length=1)
    description: str | None = None
    version: str | None = None
    url: str | None = None
    capabilities: dict[str, Any] | None = None
    skills: list[Skill] | None = None

    def stored(self) -> JsonObject:
        return self.model_dump(exclude_unset=True)


def _within_limits(card: AgentCard) -> AgentCard:
    check_value(card.stored(), _MAX_CARD_DEPTH)
    if len(JSON.encode(card.stored())) > MAX_CARD_BYTES:
        raise ValueError(f"a card may take {MAX_CARD_BYTES} bytes of JSON")
    return card


Card = Annotated[AgentCard, AfterValidator(_within_limits)]
