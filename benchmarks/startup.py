"""A one-line script from start to end, beside importing lark.

Bytecode is cached, as after an installation. The last row compiles dvlpy's source on each run.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import dvlpy
from benchmarks.harness import best_of, format_seconds, machine, print_table

SCRIPT = ["-m", "dvlpy", "-e", "((derivative sin) 1.)"]


def seconds(arguments: list[str], **settings: str) -> float:
    def launch() -> None:
        environment = os.environ | settings
        subprocess.run(
            [sys.executable, *arguments], check=True, capture_output=True, env=environment
        )

    return best_of(15, launch).seconds


def main() -> None:
    with tempfile.TemporaryDirectory() as cache:
        cached = {"PYTHONPYCACHEPREFIX": cache, "PYTHONDONTWRITEBYTECODE": ""}
        lark = seconds(["-c", "import lark"], **cached)
        times = {"import lark": lark, "dvl": seconds(SCRIPT, **cached)}
        shutil.rmtree(Path(cache, *Path(dvlpy.__file__).parent.parts[1:]))
        times["dvl, with no bytecode"] = seconds(
            SCRIPT, **cached | {"PYTHONDONTWRITEBYTECODE": "1"}
        )
    print(machine())
    rows = [[name, format_seconds(each), f"{each / lark:.2f}"] for name, each in times.items()]
    print_table(["command", "time", "ratio"], rows)


if __name__ == "__main__":
    main()
