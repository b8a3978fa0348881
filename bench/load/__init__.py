"""The load harness, `hub bench`.

`run` starts the driver processes and merges what they report. A `driver` holds the sockets, and
has its editors carry out a `scenario` on a fixed schedule. `checks` compares the outcome.
"""
