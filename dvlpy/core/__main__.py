"""`python -m dvlpy.core FILE [ARG...]`: run a script, and print each value."""

import sys
import warnings
from pathlib import Path

from dvlpy.core.errors import DvlError
from dvlpy.core.library import new_namespace
from dvlpy.core.runtime.evaluator import Evaluator
from dvlpy.core.runtime.ports import COMMAND_LINE
from dvlpy.core.slips import show_warning
from dvlpy.core.syntax.files import read_source


def main(arguments: list[str]) -> int:
    if not arguments:
        print("usage: python -m dvlpy.core FILE [ARG...]", file=sys.stderr)
        return 2
    warnings.showwarning = show_warning
    COMMAND_LINE.set(tuple(arguments))
    try:
        Evaluator(new_namespace()).print_values(read_source(Path(arguments[0])))
    except DvlError as error:
        sys.stdout.flush()
        print(error, file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
