"""The work of the commands that open the storage themselves, without a running hub."""
