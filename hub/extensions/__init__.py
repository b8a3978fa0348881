"""The built-in extensions. Each imports only `hub.api` and `hub_protocol`, and can be deleted."""
