"""What keeps users apart: their shares of the event loop, of threads and of memory."""
