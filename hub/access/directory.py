"""What the core and the extensions tell one another about people, through `Contributions`."""

from collections.abc import Collection, Sequence
from typing import Literal, NamedTuple, Protocol

from sqlalchemy import Connection

from hub.storage.workspace_key import WorkspaceKey

DIRECTORY = "people.directory"
INBOX = "people.inbox"
MAILER = "people.mailer"


class Profile(NamedTuple):
    """`email` is None unless the person wants e-mail."""

    name: str
    email: str | None
    is_admin: bool


class Directory(Protocol):
    def profiles(self, connection: Connection, ids: Collection[str]) -> dict[str, Profile]:
        """Of those who have an account."""


class Notice(NamedTuple):
    """Something for one person's or bot's inbox. Of several for one `comment`, the first counts."""

    recipient: str
    kind: Literal["mention", "reply", "invitation"]
    workspace: WorkspaceKey
    actor: str
    actor_name: str
    text: str
    thread: str | None = None
    comment: str | None = None


class Inbox(Protocol):
    """Its methods that take a connection are part of the caller's transaction."""

    def add(self, connection: Connection, notices: Sequence[Notice]) -> None: ...

    def set_text(
        self, connection: Connection, workspace: WorkspaceKey, comment: str, text: str | None
    ) -> None:
        """None takes the comment's notices away."""

    def wake(self) -> None:
        """Call it once the transaction has been committed."""


class Mailer(Protocol):
    async def send(self, address: str, subject: str, text: str) -> bool:
        """Queue a message. False if the operator has set up no e-mail."""


def profiles_in(
    directories: Sequence[Directory], connection: Connection, ids: Collection[str]
) -> dict[str, Profile]:
    return {id: it for each in directories for id, it in each.profiles(connection, ids).items()}
