"""The hub beside other servers: one driver, the same work, in turn."""
