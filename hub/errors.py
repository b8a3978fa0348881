"""Errors for the person who runs a hub. Those for its clients are in `hub_protocol.errors`."""


class StorageError(Exception):
    """The storage cannot be used. The message says why, for the person who started the hub."""


class DataFolderError(StorageError):
    """The folder cannot be used."""
