"""The limits that a hub states in `welcome`."""

from msgspec import Struct

# Refusing a large first frame undecoded keeps strangers from spending the hub's time.
MAX_HELLO_BYTES = 64 * 1024
MAX_RESENDING = 4096


class Limits(Struct, frozen=True, kw_only=True):
    """What one session may do. Times are in seconds."""

    max_frame_bytes: int = 8 * 1024 * 1024
    max_depth: int = 64
    max_batch_commands: int = 10_000
    max_frames_per_second: int = 50_000
    max_presence_bytes: int = 64 * 1024
    max_send_queue_bytes: int = 8 * 1024 * 1024
    max_resume_events: int = 20_000
    max_live_calls: int = 10_000
    max_call_depth: int = 64
    max_blob_bytes: int = 256 * 1024 * 1024
    hello_timeout: float = 10.0
    send_timeout: float = 30.0
    heartbeat_interval: float = 15.0
    max_values: int = 500_000
