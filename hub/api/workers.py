"""For the code that runs inside a worker process. It loads none of the server."""

from hub.jobs.channel import Channel, framed, messages_in, open_channel
from hub.jobs.environment import environment, limit_memory, lower_priority
from hub.spreadsheets import as_csv, table_as_csv

__all__ = [
    "Channel",
    "as_csv",
    "environment",
    "framed",
    "limit_memory",
    "lower_priority",
    "messages_in",
    "open_channel",
    "table_as_csv",
]
