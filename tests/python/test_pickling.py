"""Procedures in other processes."""

import pickle

import cloudpickle
import numpy as np
import pytest

from dvlpy import DvlError, math
from dvlpy.core.library import LIBRARY
from tests.python.processes import script


def sent(thing):
    return pickle.loads(pickle.dumps(thing))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("cube", 8),
        ("(compose square (lambda (x) (fold-left + x '(1 2))))", 25),
        ("(define (f n) (if (< n 1) 1 (g n))) (define (g n) (* 3 (f (- n 1)))) f", 9),
        (
            "(letrec ((f (lambda (n) (if (< n 1) 1 (g n)))) (g (lambda (n) (* 3 (f (- n 1)))))) f)",
            9,
        ),
        ("(define (+ a b) (* a b)) (lambda (x) (+ x 5))", 10),
        ("(- (* 2 cube) (/ square 4) (negate identity))", 17),
        ("(gradient (derivative cube))", 12),
        ("(jacobian cube)", 12),
        ("(hessian cube)", 12),
        ("(jit (derivative cube))", 12),
        ("(cdr (vjp cube 3))", 54),
        ("(cdr (vjp (lambda (x) (array-sum (matmul (ones 2 2) (* x (ones 2))))) 1.))", 8),
        ("(make-primitive square (lambda (x) (* 2 x)))", 4),
        ("(car ((gradient-f (lambda ((list a b c)) (lambda (y) (* a b c y)))) '(1 2 3)))", 12),
        ("((nth-derivative (lambda (a) (lambda (y) (* (cube a) y))) 2) 1)", 12),
        (
            "(define (((shift u) f) x) (f (+ x u))) (((derivative (derivative shift)) 1) cube)",
            18,
        ),
        ("(define data (array '(1 2 3))) (lambda (i) (array-ref data i))", 3),
    ],
)
def test_procedures(dvl, text, expected):
    f = dvl.eval(text)
    assert sent(f)(2) == f(2) == sent(sent(f))(2) == expected


def test_every_library_procedure(dvl):
    for name in LIBRARY.names():
        if name in dvl and callable(f := dvl[name]):
            assert repr(sent(f)) == repr(f)


def test_only_the_definitions_used_travel(dvl):
    dvl["bulk"] = np.ones(100_000)
    f = dvl.eval('(define secret "x") (define k 3)\n(define (f x)\n  (car (* k x)))\nf')
    data = pickle.dumps(f)
    assert len(data) < 3000
    with pytest.raises(DvlError, match="given 6") as caught:
        dvl["k"] = 4
        pickle.loads(data)(2)
    error = sent(caught.value)
    assert (error.line, error.column) == (3, 3)
    assert "secret" not in error.span.source.text


def test_python_callables_go_with_the_pickler_in_use(dvl):
    assert sent(dvl["derivative"](math.sin))(0) == 1
    dvl["twice"] = lambda x: dvl["once"](x) * 2
    dvl.eval("(define (once x) (* x x))")
    assert pickle.loads(cloudpickle.dumps(dvl.eval("(derivative twice)")))(3) == 12
    with pytest.raises(DvlError, match="lose its derivative"):
        cloudpickle.dumps(dvl["derivative"](lambda a: lambda y: a * y)(1))


def test_a_running_pass_cannot_be_sent(dvl):
    close_over = dvl.eval("(lambda (x) (lambda () x))")
    with pytest.raises(DvlError, match="lose its derivative"):
        dvl["derivative"](lambda x: sent(close_over(x))())(1)


def test_tags_from_another_process_never_collide():
    made = script("""
        import pickle
        print(pickle.dumps(dvl.eval('''
          (define tag (gensym))
          (define (((shift by) f) x) (f (+ x by)))
          (list (lambda () tag) ((derivative shift) 0) ((derivative (derivative shift)) 0))
        ''')).hex())
    """)
    script(f"""
        import pickle
        tag, slope, curvature = pickle.loads(bytes.fromhex({made.strip()!r}))
        assert not any(dvl["gensym="](tag(), dvl["gensym"]()) for _ in range(5))
        assert dvl["derivative"](slope(curvature(lambda x: x**5)))(2) == 240
    """)


def test_deep_values_and_multiprocessing():
    script("""
        import multiprocessing, pickle
        f = dvl.eval('''
          (define long (iota 50000))
          (define deep (fold-left (lambda (tree _) (list tree)) 0 long))
          (define chain (fold-left (lambda (f _) (lambda (x) (+ 1 (f x)))) identity long))
          (define (depth tree) (if (pair? tree) (+ 1 (depth (car tree))) 0))
          (lambda (x) (list (length long) (depth deep) (chain x)))
        ''')
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            assert pool.map(f, [1]) == [[50000, 50000, 50001]]
    """)
