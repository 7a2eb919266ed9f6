"""Seeded random programs, in which `n` is a small count.

They branch, loop, recurse, choose between closures and lists, and nest every operator. Risky ones
also mix exact and inexact numbers, and meet poles and errors.
"""

import random

LITERALS = ["0", "1", "2", "-3", "1/2", "0.", "1.", ".3", "-.7", "1.5", "2.25"]
UNARY = ["sin", "cos", "tanh", "atan", "abs", "square", "negate", "sigmoid", "softplus", "real"]
RISKY = ["sqrt", "log", "floor", "round", "truncate", "ceiling"]
SCALAR_OPERATORS = [
    "((derivative {f}) {x})",
    "((gradient-r {f}) {x})",
    "((gradient-r {f}) {x})",
    "((gradient-f {f}) {x})",
    "(cdr (jvp {f} {x} .5))",
    "((cdr (vjp {f} {x})) 2.)",
    "((hessian {f}) {x})",
    "(caddr (taylor {f} {x} 2))",
]


class RandomPrograms:
    def __init__(self, seed, risky=False):
        self.random = random.Random(seed)
        self.risky = risky
        self.count = 0

    def name(self):
        self.count += 1
        return f"v{self.count}"

    def procedure(self):
        return f"(lambda (a b n) {self.number(['a', 'b'], 4, 2)})"

    def operands(self):
        pool = LITERALS if self.risky else [".31", "-.83", "1.27", ".59", "-1.41"]
        return f"{self.random.choice(pool)} {self.random.choice(pool)} {self.random.randint(0, 4)}"

    def number(self, names, depth, passes):
        choice = self.random.choice
        if depth == 0:
            if self.random.random() < 0.8:
                return choice(names[-3:] if self.random.random() < 0.6 else names)
            return choice([*LITERALS, "n"] if self.risky else LITERALS[7:])

        def sub(*more, passes=passes, by=1):
            return self.number([*names, *more], max(depth - choice([by, by, 2]), 0), passes)

        def test():
            simple = f"({choice(['<', '>', '<=', '>='])} {sub(by=2)} {choice(['.123', '-.234'])})"
            return choice([simple, simple, "(odd? n)", f"(or (= n 1) (not {simple}))"])

        u, v, w = self.name(), self.name(), self.name()
        forms = [
            lambda: f"({choice('+-**')} {sub()} {sub()})",
            lambda: f"({choice('+-**')} {sub()} {sub()})",
            lambda: f"({choice(UNARY)} {sub()})",
            lambda: f"({choice(['max', 'min'])} {sub()} {sub()})",
            lambda: f"(let (({u} {sub()})) {sub(u)})",
            lambda: f"(if {test()} {sub()} {sub()})",
            lambda: f"((if {test()} (lambda ({u}) {sub(u)}) sin) {sub()})",
            lambda: f"(sum (if {test()} (list {sub()}) (list {sub()} {sub()})))",
            lambda: f"(let (({u} (and {test()} {sub()}))) (if {u} (* {u} {u}) {sub()}))",
            lambda: f"(sum (filter (lambda ({u}) (> {u} .123)) (list {sub()} {sub()})))",
            lambda: (
                f"(let {w} ((i 0) ({u} {sub()}) ({v} {sub(by=2)}))"
                f" (if (< i n) ({w} (+ i 1) (sin {sub(u, v)}) {u}) (+ {u} {v})))"
            ),
            lambda: (
                f"(let {w} ((i n) ({u} {sub(by=2)}))"
                f" (if (= i 0) {u} (* {sub(u, by=2)} ({w} (- i 1) (cos {u})))))"
            ),
        ]
        if self.risky:
            forms += [
                lambda: f"({choice(RISKY)} {sub()})",
                lambda: f"(/ {sub()} {sub()})",
                lambda: f"(expt {sub()} {choice(['2', '-1', '3', '.5', '0'])})",
            ]
        if passes:
            inner = passes - 1
            forms += 2 * [
                lambda: choice(SCALAR_OPERATORS).format(
                    f=f"(lambda ({u}) {sub(u, passes=inner)})", x=sub()
                ),
                lambda: (
                    f"(dot '(1. 2. 3.) (({choice(['gradient-r', 'gradient-f'])}"
                    f" (lambda ((list {u} {v} {w})) {sub(u, v, w, passes=inner)}))"
                    f" (list {sub(by=2)} {sub(by=2)} .4)))"
                ),
            ]
            forms.append(
                lambda: (
                    f"(((derivative (lambda ({u}) (lambda ({v}) {sub(u, v, passes=inner)})))"
                    f" {sub()}) {sub()})"
                )
            )
        return choice(forms)()
