"""Storage: an event log for each workspace, and side tables. In a data folder, or `postgres/`."""

from hub.errors import DataFolderError
from hub.storage.command_index import Receipt
from hub.storage.data_folder import DataFolder
from hub.storage.log_lines import Commit
from hub.storage.store import Store, StoredWorkspace

__all__ = ["Commit", "DataFolder", "DataFolderError", "Receipt", "Store", "StoredWorkspace"]
