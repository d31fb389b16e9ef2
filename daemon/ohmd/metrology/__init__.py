"""The uncertainty engine. A model is a plain numpy function; see docs/uncertainty.md."""

import lazy_loader

# __init__.pyi lists the names on offer. Each is imported on its first use, so that
# a command which only prints results needs no numpy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
