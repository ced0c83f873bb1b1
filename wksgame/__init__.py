"""An asynchronous harness for the weighted k-server game.

The names in `__init__.pyi` are the public API; the packages below are private. A name is imported
when first used, so an agent's process or `--help` pays only for what it needs.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
