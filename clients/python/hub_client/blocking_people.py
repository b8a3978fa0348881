"""The blocking versions of accounts, sharing, comments and the inbox. `blocking` exports them."""

from collections.abc import Coroutine, Iterator
from typing import Any, TypeVar

from hub_client import signing_in
from hub_client.accounts import Accounts
from hub_client.blocking_wrapper import BlockingWrapper, blocking_method, iterate
from hub_client.comments import Comments
from hub_client.inbox import Inbox, InboxItem, Kind
from hub_client.loop_thread import LoopThread
from hub_client.sharing import Links, Members

_T = TypeVar("_T")


class BlockingAccounts(BlockingWrapper[Accounts]):
    """`Accounts` without `await`."""

    me = blocking_method(Accounts.me)
    directory = blocking_method(Accounts.directory)
    change_password = blocking_method(Accounts.change_password)
    create_token = blocking_method(Accounts.create_token)
    list_tokens = blocking_method(Accounts.list_tokens)
    revoke_token = blocking_method(Accounts.revoke_token)
    invite = blocking_method(Accounts.invite)
    reset_password = blocking_method(Accounts.reset_password)
    list = blocking_method(Accounts.list)
    disable = blocking_method(Accounts.disable)
    enable = blocking_method(Accounts.enable)


class BlockingMembers(BlockingWrapper[Members]):
    """`Members` without `await`."""

    list = blocking_method(Members.list)
    set = blocking_method(Members.set)
    remove = blocking_method(Members.remove)


class BlockingLinks(BlockingWrapper[Links]):
    """`Links` without `await`."""

    create = blocking_method(Links.create)
    list = blocking_method(Links.list)
    revoke = blocking_method(Links.revoke)


class BlockingComments(BlockingWrapper[Comments]):
    """`Comments` without `await`."""

    create = blocking_method(Comments.create)
    reply = blocking_method(Comments.reply)
    list = blocking_method(Comments.list)
    edit = blocking_method(Comments.edit)
    delete = blocking_method(Comments.delete)
    resolve = blocking_method(Comments.resolve)
    reopen = blocking_method(Comments.reopen)

    def mentions(self) -> Iterator[InboxItem]:
        """As `Comments.mentions`."""
        return iterate(self._thread, self._client.mentions())


class BlockingInbox(BlockingWrapper[Inbox]):
    """`Inbox` without `await`."""

    list = blocking_method(Inbox.list)
    mark_read = blocking_method(Inbox.mark_read)

    def unread(
        self, *, workspace: str | None = None, kind: Kind | None = None
    ) -> Iterator[InboxItem]:
        """As `Inbox.unread`."""
        return iterate(self._thread, self._client.unread(workspace=workspace, kind=kind))


def sign_in(url: str, username: str, password: str) -> str:
    """As `hub_client.sign_in`."""
    return _run(signing_in.sign_in(url, username, password))


def accept_invitation(
    link: str, *, password: str, name: str | None = None, username: str | None = None
) -> str:
    """As `hub_client.accept_invitation`."""
    return _run(signing_in.accept_invitation(link, password=password, name=name, username=username))


def sign_out(url: str, token: str) -> None:
    """As `hub_client.sign_out`."""
    _run(signing_in.sign_out(url, token))


def _run(work: Coroutine[Any, Any, _T]) -> _T:
    """On a thread of its own, as the caller's may have a running loop, as in a notebook."""
    thread = LoopThread()
    try:
        return thread.run(work)
    finally:
        thread.stop()
