"""Times the derivatives of GradBench's problems on one thread, and checks every answer."""

import argparse
import sys

from benchmarks import harness
from benchmarks.gradbench.methods import METHODS
from benchmarks.gradbench.problems import PROBLEMS
from benchmarks.gradbench.report import Report

SUBJECTS = (*PROBLEMS, "overheads")


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks.gradbench", description=__doc__)
    parser.add_argument("subjects", nargs="*", help=f"any of {', '.join(SUBJECTS)}; by default all")
    parser.add_argument(
        "--only",
        type=lambda text: text.split(","),
        default=METHODS,
        metavar="METHOD,...",
        help=f"any of {', '.join(METHODS)}; cpp is the yardstick, and always runs",
    )
    parser.add_argument("--quick", action="store_true", help="leave out the first calls")
    parser.add_argument("--largest", action="store_true", help="also run each largest size")
    arguments = parser.parse_args()
    for given, known in ((arguments.subjects, SUBJECTS), (arguments.only, METHODS)):
        for name in set(given) - set(known):
            parser.error(f"{name!r} is not one of {', '.join(known)}")
    return arguments


def main() -> int:
    arguments = _arguments()
    subjects = arguments.subjects or SUBJECTS
    report = Report(
        names=[name for name in PROBLEMS if name in subjects],
        methods=[method for method in METHODS if method == "cpp" or method in arguments.only],
    )
    print(harness.machine())
    if report.names:
        if not arguments.quick:
            report.first_calls()
        report.derivatives()
        if arguments.largest:
            report.largest_sizes()
    if "overheads" in subjects:
        report.small_call()
        report.long_loops()
    for (subject, method), failure in report.failures.items():
        print(f"\n{subject}, {method} failed. {failure.message}")
    return 1 if report.failures else 0


if __name__ == "__main__":
    sys.exit(main())
