"""The y-websocket protocol."""
