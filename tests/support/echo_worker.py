"""A worker process that answers each message with its own id, or does as the message says."""

import os
import sys
import time

from hub.api.workers import limit_memory, open_channel

channel = open_channel()
limit_memory(256 * 1024**2)
for message in channel:
    if message == b"exit":
        sys.exit("its last line")
    if message == b"sleep":
        time.sleep(600)
    if message in (b"compute", b"spin"):
        until = time.process_time() + (0.2 if message == b"compute" else 600)
        while time.process_time() < until:
            pass
    if message == b"grow":
        bytearray(1024**3)
    channel.send(bytes(100) if message == b"much" else f"{os.getpid()} {[*os.environ]}".encode())
channel.send(b"stopping")
