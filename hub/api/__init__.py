"""All that an extension may import from the hub, beside `hub_protocol`.

`__init__.pyi` lists the names. Each is imported on first use, so that a command or a worker process
that needs one of them does not load the server.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
