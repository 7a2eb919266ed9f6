"""Compares the interpreter with jit over some seeds, and prints a small program for each fault."""

import argparse
import collections
import multiprocessing
import os
import re
import signal
import sys
import time
import traceback

import dvlpy
from tests.random_programs.comparing import Fault, draw_case, find_fault
from tests.random_programs.generator import ARRAY_FAMILIES, FAMILIES
from tests.random_programs.shrinking import shrink

SECONDS_FOR_A_CASE = 60


def _send_fault(case, pipe):
    try:
        pipe.send(find_fault(case))
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        pipe.send(Fault("crash", f"{type(error).__name__} in {place.name}\n{_last_frames(error)}"))


def _last_frames(error):
    return "".join(traceback.format_exception(error, limit=-3)).rstrip()


def isolated_fault(case):
    """Run the case in a copy of this process, so that a segmentation fault or a hang is a fault."""
    receiver, sender = multiprocessing.Pipe(duplex=False)
    child = multiprocessing.get_context("fork").Process(target=_send_fault, args=(case, sender))
    child.start()
    sender.close()
    try:
        if receiver.poll(SECONDS_FOR_A_CASE):
            return receiver.recv()
        return Fault("timeout", f"over {SECONDS_FOR_A_CASE} s")
    except EOFError:
        child.join()
        code = child.exitcode
        return Fault("crash", signal.Signals(-code).name if code < 0 else f"exit status {code}")
    finally:
        child.kill()
        child.join()


def cause(fault):
    """What two faults have in common if they are likely to be one."""
    if fault.kind == "disagreement":
        return fault.kind
    return f"{fault.kind}: {re.sub(r'[-.0-9]*[0-9]', '_', fault.detail.splitlines()[0])[:100]}"


def shrunk(case, fault, seconds):
    deadline = time.monotonic() + seconds
    latest = [fault]

    def has_fault(candidate):
        found = time.monotonic() < deadline and isolated_fault(candidate)
        if is_same := found and cause(found) == cause(fault):
            latest.append(found)
        return is_same

    return shrink(case, has_fault), latest[-1]


def forbid_reruns():
    """Machine code that gives up agrees with the interpreter for no good reason."""
    from dvlpy.native.jitted import NativeCall

    def refuse(*_):
        raise AssertionError("a jitted call was interpreted")

    NativeCall._interpreted = refuse


def _arguments():
    parser = argparse.ArgumentParser("python -m tests.random_programs", description=__doc__)
    parser.add_argument("first", type=int)
    parser.add_argument("last", type=int)
    parser.add_argument(
        "families",
        nargs="*",
        default=list(ARRAY_FAMILIES),
        help=f"any of {', '.join(FAMILIES)}; scalars is always in, and by default the last six",
    )
    parser.add_argument(
        "--shrink", type=float, default=20, metavar="SECONDS", help="the most to spend on a fault"
    )
    parser.add_argument(
        "--each", type=int, default=3, metavar="N", help="show N refusals or crashes of each cause"
    )
    parser.add_argument("--native", action="store_true", help="a silent rerun is a fault too")
    arguments = parser.parse_args()
    for name in set(arguments.families) - set(FAMILIES):
        parser.error(f"{name!r} is not one of {', '.join(FAMILIES)}")
    return arguments


def main():
    arguments = _arguments()
    families = ["scalars", *arguments.families]
    os.environ["DVL_JIT"] = "strict"
    # Each copy of this process then finds the layers loaded.
    dvlpy.Interpreter().eval("((jit (gradient sin)) (det (random-normal 1 2 2)))")
    if arguments.native:
        forbid_reruns()
    seeds, causes = range(arguments.first, arguments.last + 1), collections.defaultdict(list)
    for seed in seeds:
        case = draw_case(seed, families)
        if not (fault := isolated_fault(case)):
            continue
        alike = causes[cause(fault)]
        alike.append(seed)
        if fault.kind == "disagreement" or len(alike) <= arguments.each:
            case, fault = shrunk(case, fault, 0 if fault.kind == "timeout" else arguments.shrink)
            comments = "".join(f"\n; {line}" for line in fault.detail.splitlines())
            print(f";;; seed {seed}: {fault.kind}\n{case}{comments}\n", flush=True)
    print(f";;; {len(seeds) - sum(map(len, causes.values()))} of {len(seeds)} seeds agree")
    for text, alike in causes.items():
        print(f"; {text}\n;   {len(alike)} seeds: {' '.join(map(str, alike))}")
    return 1 if causes else 0


if __name__ == "__main__":
    sys.exit(main())
