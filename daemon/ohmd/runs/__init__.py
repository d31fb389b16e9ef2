"""What all procedures share: planning, acquisition, evaluation, budgets and the snapshot.

`__all__` is what a procedure in another package may rely on; CONTRIBUTING.md has an example.
"""

import lazy_loader

# __init__.pyi lists the names on offer. Each is imported on its first use, so that
# a command which needs one small module starts quickly.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
