"""Real clients and a real hub, through a faulty proxy and SIGKILL."""
