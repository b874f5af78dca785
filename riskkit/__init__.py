"""Risks of false decisions in the conformity assessment of multicomponent materials."""

import lazy_loader

__version__ = "0.3.0"
# The names are in __init__.pyi. Each loads at first use, so that the command starts at once.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
