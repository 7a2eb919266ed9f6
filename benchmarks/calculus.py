"""Chunks, Hessians and Taylor mode, each beside the method that it replaces."""

import argparse
import math

from benchmarks import harness
from benchmarks.dvl import procedure
from dvlpy.calculus.hessian import Hessian
from dvlpy.calculus.inputs import Inputs
from dvlpy.calculus.taylor import Tensor
from dvlpy.core.errors import Source
from dvlpy.core.library import new_namespace
from dvlpy.core.runtime.evaluator import Evaluator
from dvlpy.core.runtime.running import run
from dvlpy.core.values import make_list, unlist

ROSENBROCK = """(lambda (xs)
  (sum (map (lambda (a b) (+ (* 100 (square (- b (square a)))) (square (- 1 a)))) xs (cdr xs))))"""
# Every step depends on all the inputs before it, so no term is absent.
DENSE = "(lambda (xs) (fold-left (lambda (s x) (sin (+ s (* x (cos s))))) .5 xs))"
PROBLEMS = {"Rosenbrock": ROSENBROCK, "dense chain": DENSE}
WAVE = "(lambda (x) (* (exp x) (sin x)))"
NESTED_UP_TO = 10  # Nesting doubles its cost with each order.


def point(n):
    return make_list([0.5 + 0.3 * math.sin(i) for i in range(n)])


def compare(label, operand, methods, runs=5):
    """Rows that time DVL procedures on one operand, as ratios to the first."""
    timings = {name: harness.best_of(runs, procedure(text), operand) for name, text in methods}
    first = timings[methods[0][0]]
    for name, (result, seconds) in timings.items():
        if "product" not in name:
            harness.check(f"{label}, {name}", result, first.result)
        yield [label, name, harness.format_seconds(seconds), f"{seconds / first.seconds:.2f}"]


def gradients():
    for name, f in PROBLEMS.items():
        yield from compare(
            f"{name}, 100 inputs",
            point(100),
            [
                ("gradient-f", f"(gradient-f {f})"),
                *[(f"gradient-f, chunk {n}", f"(gradient-f {f} {n})") for n in (1, 8, 32)],
                ("gradient-r", f"(gradient-r {f})"),
                ("hessian-vector-product", f"(lambda (x) (hessian-vector-product {f} x x))"),
            ],
        )


def hessians():
    """The two methods that `hessian` chooses between."""
    for name, text in PROBLEMS.items():
        (f,) = Evaluator(new_namespace()).values(Source("benchmark", text))
        hessian = Hessian(f, 2, 1)
        for n in (2, 4, 8, 12, 16, 32, 100):
            jets, swept = (
                harness.best_of(5, run, method)
                for method in (
                    lambda: Tensor.at(hessian, f, point(n)),  # noqa: B023
                    lambda: hessian.over_reverse(f, Inputs("hessian", point(n))),  # noqa: B023
                )
            )
            last_rows = [unlist(unlist(each.result)[0][-1])[0] for each in (jets, swept)]
            harness.check(f"{name}, {n} inputs", *last_rows, rel_tol=1e-6)
            times = [harness.format_seconds(each.seconds) for each in (jets, swept)]
            yield [name, n, *times, f"{swept.seconds / jets.seconds:.2f}"]


def first_and_later(kind, order):
    """Times for the derivative of WAVE at 1, in a process where nothing is warm."""
    if kind == "jet":
        import jax
        import jax.numpy as jnp
        from jax.experimental.jet import jet

        jax.config.update("jax_enable_x64", True)
        series = [[1.0] + [0.0] * (order - 1)]
        staged = jax.jit(lambda x: jet(lambda x: jnp.exp(x) * jnp.sin(x), (x,), series)[1][-1])

        def function(x):
            return float(staged(x))

    elif kind == "nested":
        function = procedure("(derivative " * order + WAVE + ")" * order)
    else:
        function = procedure(f"(nth-derivative {WAVE} {order})")
    first, later = harness.best_of(1, function, 1.0), harness.best_of(5, function, 1.0)
    exact = 2 ** (order / 2) * math.e * math.sin(1 + order * math.pi / 4)
    harness.check(f"{kind}, order {order}", later.result, exact)
    return first.seconds, later.seconds


def orders(with_jax):
    for order in (5, 10, 20):
        methods = {"nth-derivative": "taylor"}
        methods |= {"nested derivative": "nested"} if order <= NESTED_UP_TO else {}
        methods |= {"JAX jet, under jit": "jet"} if with_jax else {}
        for name, kind in methods.items():
            times = harness.in_fresh_process(first_and_later, kind, order)
            yield [order, name, *map(harness.format_seconds, times)]


def growth():
    """Order 80 over order 40. The operand has every term, which is the dearest case."""
    unary = "sqrt cbrt exp expm1 log log1p sin cos tan asin acos atan sinh cosh tanh asinh atanh"
    bodies = [f"({name} x)" for name in [*unary.split(), "erf", "erfc", "sigmoid", "softplus"]]
    bodies += ["(acosh (+ 1 x))", "(/ x (+ 1 x))", "(hypot x (* x x))", "(atan x (* x x))"]
    for body in [*bodies, "(expt x x)", "(expt 2. x)", "(expt x 2.5)", "(expt x 100.5)"]:
        series = procedure(f"(lambda (n) (taylor (lambda (t) (let ((x (sin t))) {body})) .5 n))")
        low, high = (harness.best_of(3, series, order).seconds for order in (40, 80))
        yield [body, *map(harness.format_seconds, (low, high)), f"{high / low:.1f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="leave out JAX")
    quick = parser.parse_args().quick
    print(harness.machine())
    for header, rows in [
        (["problem", "method", "time", "ratio to gradient-f"], gradients()),
        (["Hessian of", "inputs", "jets", "chunks over reverse", "ratio"], hessians()),
        (["order", "method", "first call", "later calls"], orders(not quick)),
        (["taylor of", "order 40", "order 80", "ratio"], growth()),
    ]:
        print()
        harness.print_table(header, rows)


if __name__ == "__main__":
    main()
