"""Running Python in a process of its own, for what could crash or depends on a fresh start."""

import subprocess
import sys
import textwrap

from tests.support import ROOT


def python(*arguments):
    done = subprocess.run(
        [sys.executable, *arguments], capture_output=True, text=True, cwd=ROOT, timeout=300
    )
    assert done.returncode == 0, done.stderr[-3000:]
    return done.stdout


def script(text):
    return python("-c", "import dvlpy\ndvl = dvlpy.Interpreter()\n" + textwrap.dedent(text))
