"""For following every workspace's log from positions that you store."""

from hub.hosting.event_feed import EventFeed, FeedBatch, FeedPosition
from hub.hosting.stored_logs import LogWatcher

__all__ = ["EventFeed", "FeedBatch", "FeedPosition", "LogWatcher"]
