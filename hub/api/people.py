"""For accounts, and for telling people of things."""

from hub.access.claims import is_member
from hub.access.directory import DIRECTORY, INBOX, MAILER, Directory, Inbox, Mailer, Notice, Profile
from hub.hosting.people import People, is_session
from hub.operations.audit import Audit

__all__ = [
    "DIRECTORY",
    "INBOX",
    "MAILER",
    "Audit",
    "Directory",
    "Inbox",
    "Mailer",
    "Notice",
    "People",
    "Profile",
    "is_member",
    "is_session",
]
