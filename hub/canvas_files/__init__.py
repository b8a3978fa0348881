"""Reads and writes a canvas as a file. The server and the command line both use it."""
