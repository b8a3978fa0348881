"""Blobs as workspaces hold them: who may read one, and when it may go."""

from hub.blobs.service import Blob, Blobs

__all__ = ["Blob", "Blobs"]
