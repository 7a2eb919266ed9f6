"""dvlpy: a small Scheme-like language in which the derivative is an ordinary procedure."""

from dvlpy.errors import DvlError

__version__ = "0.1.0"
__all__ = ["DvlError", "__version__"]
