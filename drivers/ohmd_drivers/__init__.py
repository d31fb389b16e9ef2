"""Instrument drivers. What is named here is what a lab's own driver may build on."""

import lazy_loader

# __init__.pyi lists the names on offer. Each is imported on its first use, so that
# reading a station file or a unit needs no PyVISA.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
