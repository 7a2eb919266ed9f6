"""The read-eval-print loop."""

from __future__ import annotations

import sys

from prompt_toolkit import PromptSession

from dvlpy.errors import DvlError, Source, UnfinishedError
from dvlpy.printer import abridge
from dvlpy.runtime.evaluator import Evaluator


def repl(evaluator: Evaluator) -> int:
    session: PromptSession[str] = PromptSession()
    text = ""
    while True:
        try:
            text += session.prompt("...> " if text else "dvl> ") + "\n"
            for value in evaluator.values(Source("<repl>", text)):
                if value is not None:
                    print(abridge(value, 2000))
        except UnfinishedError:
            continue
        except (DvlError, KeyboardInterrupt) as error:
            print(error, file=sys.stderr)
        except EOFError:
            return 0
        text = ""
