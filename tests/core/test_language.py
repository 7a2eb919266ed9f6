"""The language beyond the conformance programs: text, limits, includes and errors."""

import pytest

from dvlpy.core.errors import DvlError, Source
from dvlpy.core.printer import write
from dvlpy.core.syntax.files import read_source
from dvlpy.core.syntax.reader import NESTING_LIMIT, read
from tests.support import check, evaluate


@pytest.mark.parametrize(
    "text",
    ["3.0", "1e-7", "1e21", "-1/2", "+inf.0", "+nan.0", "1.5-2.0i", '"a\\n\\"b\\x0;"', "#\\space",
     "(1 (2 . 3) . x)", "|two words|", "|1|", "1+", "θ",
     "|\u201ey|", "|+i|", "|1E5|", "|\\x200b;|", "...", "9" * 5000],
    ids=lambda text: text[:20],
)  # fmt: skip
def test_data_prints_as_it_is_read(text):
    assert write(read(Source("", text))[0].datum()) == text


def test_forms():
    check(
        """#!/usr/bin/env dvl
#| a #| nested |# comment |# #;#;(1) 2
`(1 `(2 ,(3 ,(+ 2 2))) . ,(+ 2 3)) ===> (1 (quasiquote (2 (unquote (3 4)))) . 5)
(cond ((assv 2 '((1 . a) (2 . b))) => cdr) (else 'no)) ===> b
(let ((if list) (else #f)) (if (cond (else 1) (#t 2)))) ===> (2)
(define (unless n) (if (= n 0) 'mine (unless (- n 1))))
(unless 3) ===> mine
(let () (define (f x) (if (< x 2) (* x (slope (+ x 5))) (cube x)))
  (define slope (derivative f)) (slope 1))
===> 144
(let () (define a b) (define b 1) a) =!=> "before its definition"
(define (twice x) (+ x x))
(twice 3) ===> 6
(define (+ a b) (* a b))
(list (twice 3) (sum '(3 3))) ===> (9 6)
(set! x 1) =!=> "fold-left"
(sort '((1 a) (0 b) (1 c)) (lambda (x y) (< (car x) (car y)))) ===> ((0 b) (1 a) (1 c))
"""
    )


def test_numbers_never_raise_where_ieee_has_an_answer():
    check(
        """
(define huge (expt 10 400))
(list (+ huge 1.) (/ 1. huge) (sinh -1000.) (expt -10. 401) (atanh -1) (modulo 1. 0.)
      (floor +inf.0))
===> (+inf.0 0 -inf.0 -inf.0 -inf.0 +nan.0 +inf.0)
(list (log huge) (sqrt (* 10 huge)) (expt 8 2/3)) ===> (921.0340371976183 3.1622776601683794e200 4)
(list (= (sqrt (+ huge 1)) 1e200) (= #e1.5 3/2) (eqv? #i1/2 .5)) ===> (#t #t #t)
(expt 10 (expt 10 10)) =!=> "too large"
"""
    )


def test_the_parts_refuse_what_they_cannot_honour():
    check(
        """
(define old (gensym))
((gradient-r (lambda (x) (tangent old (* x (make-bundle old 2 1))))) 3) =!=> "older"
(make-bundle old (make-bundle old 1 1) 1) =!=> "already"
(define x (make-bundle old 3 1))
((tangent old (lambda (y) (* x y))) 2) ===> 2
((tangent old (lambda (g) (* x (g 2)))) square) =!=> "top-level"
"""
    )


def test_long_flat_source():
    numbers = range(10_000)
    clauses = " ".join(f"((= n {i}) {i})" for i in range(600))
    steps = " ".join(f"(x{i + 1} (+ x{i} 1))" for i in range(500))
    check(
        f"""(length (list {" ".join(f"(- {i})" for i in numbers)})) ===> 10000
        (let ((n 599)) (list (cond {clauses}) (and {"n " * 600}))) ===> (599 599)
        (let* ((x0 0) {steps}) x500) ===> 500
        {"(+ 1 " * (NESTING_LIMIT - 1)}0{")" * (NESTING_LIMIT - 1)} ===> {NESTING_LIMIT - 1}
        {"((lambda () " * 900}7{"))" * 900} ===> 7"""
    )


def test_depth():
    check(
        """
(define (down n) (if (= n 0) 0 (+ 1 (apply down (list (- n 1))))))
(down 1000000) ===> 1000000
(define (nest n)
  (if (= n 0) (lambda (x) x) (let ((f (nest (- n 1)))) (lambda (x) (* x ((derivative f) 1))))))
((nest 5000) 2) ===> 2
(define (runaway x) ((gradient-r runaway) (sin x)))
(runaway 1.) =!=> "recursion too deep"
(define (runaway x) ((gradient-r runaway) (square x)))
(runaway 1.) =!=> "recursion too deep"
"""
    )


def test_includes(tmp_path):
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib/a.vlad").write_text('(include "b") (define a (+ b 1)) (error "ran")')
    (tmp_path / "lib/b.dvl").write_text("(define b 1)")
    (tmp_path / "main.dvl").write_text(
        """(let () (include "lib/b") b) ===> 1
        (include-definitions "lib/a") a ===> 2
        (include "main") =!=> "cycle" """
    )
    check(read_source(tmp_path / "main.dvl"))


@pytest.mark.parametrize(
    ("text", "place", "words"),
    [
        ("(define (f x)\n  (+ x (sqr 2)))\n(f 1)", "2:9", ["unknown name sqr", "sqrt?", "3:1"]),
        ("(list 1\n  (+ 2 3)", "1:1", ["never closed"]),
        ("(list [1 2)", "1:11", ["expected ]"]),
        ("(display \u201chi\u201d)", "1:10", ["curly quote"]),
        ("(define (f xs) (ex 1 xs 2))\n(f 5)", "1:16", ["ex: expected an index"]),
        ("(define (f g) (g 1))\n(list (f 5))", "1:15", ["expected a procedure, given 5"]),
        ("(define (two a b) a)\n(+ 1 (two 1))", "2:6", ["two: expected 2 operands, given 1"]),
        ("(+ (iota 100000) 1)", "1:1", ["shape", "..."]),
        ("(let ((x)) x)", "1:7", ["let: expected (let"]),
        ("(" * 3000 + ")" * 3000, "1:2001", ["nested more than 2000"]),
    ],
    ids=range(10),
)
def test_an_error_names_its_place_and_cause(text, place, words):
    with pytest.raises(DvlError) as caught:
        evaluate(text)
    report = str(caught.value)
    assert report.startswith(f"test.dvl:{place}: ") and "^" in report and len(report) < 600
    assert all(word in report for word in words), report
