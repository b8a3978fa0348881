"""The built-in scenarios. They use only what a scenario file can."""
