"""What a ticket is, and who may do what to one."""

from typing import Literal

from msgspec.structs import replace
from pydantic import BaseModel, ConfigDict, Field

from hub.api import EdgeChange, NodeChange, Refused

TICKET = "ticket"
COMMENTER = "kanban:commenter"

Column = Literal["todo", "doing", "done"]


class Comment(BaseModel):
    id: str
    author: str
    body: str = Field(min_length=1, max_length=2000)


class ChecklistItem(BaseModel):
    id: str
    text: str = Field(min_length=1, max_length=200)
    done: bool = False


class Ticket(BaseModel):
    model_config = ConfigDict(extra="forbid")

    title: str = Field(max_length=200)  # It may be empty while someone retypes it.
    author: str
    column: Column = "todo"
    locked: bool = False
    comments: list[Comment] = []
    color: str | None = None  # The app lets people colour any node.
    # These are for the front end in web/.
    order: str | None = None
    checklist: list[ChecklistItem] = []
    votes: list[str] = []


def its_author_is_whoever_adds_it(change: NodeChange) -> None:
    before, after = change.before, change.after
    if before is None and after is not None and change.reversal is None:
        after.data["author"] = change.identity.id  # An amendment: a pasted copy is yours.
    elif before and after and before.data.get("author") != after.data.get("author"):
        raise Refused("A ticket's author cannot be changed.")


def only_its_author_removes_it(change: NodeChange) -> None:
    before = change.before
    if before and change.after is None and before.data.get("author") != change.identity.id:
        raise Refused("Only its author may remove a ticket.")


def only_its_author_changes_a_locked_one(change: NodeChange) -> None:
    before = change.before
    if before and before.data.get("locked") and before.data.get("author") != change.identity.id:
        raise Refused("This ticket is locked. Only its author may change it.")


def a_commenter_only_comments(change: NodeChange | EdgeChange) -> None:
    if COMMENTER in change.identity.scopes and not _changes_only_own_comments(change):
        raise Refused("You may only comment on tickets.")


def _changes_only_own_comments(change: NodeChange | EdgeChange) -> bool:
    before, after = change.before, change.after
    if before is None or after is None or getattr(before, "node_type", None) != TICKET:
        return False

    def without_own_comments(data: dict[str, object]) -> dict[str, object]:
        comments = data.get("comments", [])
        if isinstance(comments, list):
            me = change.identity.id
            comments = [it for it in comments if not isinstance(it, dict) or it.get("author") != me]
        return data | {"comments": comments}

    return replace(before, data=without_own_comments(before.data)) == replace(
        after, data=without_own_comments(after.data)
    )
