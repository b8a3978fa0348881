"""The runtime agent: a client of the hub that drives one Jupyter kernel."""
