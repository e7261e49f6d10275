"""Reflectarray design, from a unit cell's dimensions to a checked layout.

The stable interface is what `__init__.pyi` lists. Its names load on first use, so that the import is instant.
"""

import lazy_loader

__version__ = "0.2.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
