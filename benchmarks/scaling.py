"""Costs that must be linear, and tail calls that must take no memory."""

import resource

from benchmarks.dvl import procedure
from benchmarks.harness import (
    best_of,
    check,
    format_seconds,
    in_fresh_process,
    machine,
    print_table,
)

# Each returns n.
LINEAR = {
    "tape length": """(lambda (n) ((gradient-r (lambda (x)
        (do ((i 1 (+ i 1)) (y x (+ y x))) ((= i n) y)))) 1.))""",
    "inputs of a gradient": """(lambda (n)
        (sum ((gradient-r magnitude-squared) (make-list n .5))))""",
    "elements of a differentiated stream": """(lambda (n)
        (define (powers x) (let from ((p 1.)) (stream-cons p (from (* p x)))))
        (stream-ref ((derivative powers) 1.) n))""",
    "entries read from an array": """(lambda (n) (array-sum ((gradient-r (lambda (v)
        (do ((i 0 (+ i 1)) (s 0. (+ s (array-ref v i)))) ((= i n) s)))) (zeros n))))""",
}
MUTUAL = """(define (ping n) (if (= n 0) n (pong (- n 1))))
            (define (pong n) (if (= n 0) n (ping (- n 1)))) ping"""


def _peak_kilobytes(calls: int) -> int:
    check("mutual tail calls", procedure(MUTUAL)(calls), 0)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def main() -> None:
    peaks = [in_fresh_process(_peak_kilobytes, calls) for calls in (1000, 10_000_000)]
    rows = []
    for name, text in LINEAR.items():
        n, function = 100_000 if name == "tape length" else 20_000, procedure(text)
        small, large = best_of(3, function, n), best_of(3, function, 10 * n)
        check(name, [small.result, large.result], [n, 10 * n])
        times = [format_seconds(each.seconds) for each in (small, large)]
        rows.append([name, f"{n:,}", *times, f"{large.seconds / small.seconds:.1f}"])
    print(machine())
    print_table(["n is the", "n", "time at n", "at 10 n", "ratio"], rows)
    print(
        f"Peak memory of ten million mutual tail calls over a thousand's: {peaks[1] / peaks[0]:.2f}"
    )


if __name__ == "__main__":
    main()
