"""Fluorescence images of axons: read them, and measure how thick their bundles are.

A length is a number of µm or text such as "0.65um".
"""

import lazy_loader

# The public names are in __init__.pyi, and load when first used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
