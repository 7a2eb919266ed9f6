"""dvlpy: a small Scheme-like language in which the derivative is an ordinary procedure."""

from typing import TYPE_CHECKING, Any

from dvlpy.core.errors import DvlError, DvlExit, DvlWarning, JitWarning

__version__ = "0.1.0"
__all__ = ["DvlError", "DvlExit", "DvlWarning", "Interpreter", "JitWarning", "__version__", "math"]

if TYPE_CHECKING:
    from dvlpy import math
    from dvlpy.python.interpreter import Interpreter
else:

    def __getattr__(name):
        """The `dvl` command imports this file, so the Python interface loads on first use."""
        if name == "Interpreter":
            from dvlpy.python.interpreter import Interpreter

            return Interpreter
        if name == "math":
            import dvlpy.math

            return dvlpy.math
        raise AttributeError(f"module 'dvlpy' has no attribute {name!r}")

    def __dir__():
        return sorted({*globals(), *__all__})


def load_ipython_extension(shell: Any) -> None:
    """What `%load_ext dvlpy` runs."""
    from dvlpy.python.magic import install

    install(shell)
