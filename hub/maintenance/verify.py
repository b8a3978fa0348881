"""Checks the workspaces and blobs of a data folder, or the workspaces of a database."""

from collections.abc import Callable, Collection, Iterable, Sequence

from sqlalchemy import Connection

from hub.config import HubSettings
from hub.errors import StorageError
from hub.maintenance.database import in_database
from hub.storage import DataFolder, blob_checks, catalog, verification
from hub.storage.verification import VerificationResult

__all__ = ["VerificationResult", "blob_problems", "verify_workspaces"]


def verify_workspaces(
    settings: HubSettings, slugs: Sequence[str], report: Callable[[str, VerificationResult], None]
) -> None:
    """With no `slugs`, it checks every workspace."""

    def verify_each(known: Collection[str], result_of: Callable[[str], VerificationResult]) -> None:
        if unknown := set(slugs).difference(known):
            raise StorageError(f"there is no workspace {min(unknown)}")
        for slug in slugs or known:
            report(slug, result_of(slug))

    def verify_database(connection: Connection) -> None:
        from hub.storage.postgres import schema
        from hub.storage.postgres.verification import live_workspaces, verify

        schema.check_holds_a_hub(connection)
        ids = live_workspaces(connection)
        verify_each(ids, lambda slug: verify(connection, slug, ids[slug]))

    if settings.database is not None:
        in_database(settings, verify_database)
    else:
        (folder := DataFolder(settings.data)).check_exists()
        root = folder.workspaces
        verify_each(catalog.slugs(root), lambda slug: verification.verify(root / slug))


def blob_problems(settings: HubSettings) -> Iterable[tuple[str, str]]:
    """The hash of each bad blob in a data folder, and what is wrong with it."""
    return () if settings.database else blob_checks.problems_in(DataFolder(settings.data))
