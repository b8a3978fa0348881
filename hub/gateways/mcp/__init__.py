"""MCP. Only `endpoint` is imported at the start, as the SDK takes a second to load."""
