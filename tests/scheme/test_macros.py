"""syntax-rules: its patterns and templates, hygiene, errors and limits."""

import pickle

import pytest

import dvlpy
from dvlpy import DvlError
from dvlpy.core.runtime.evaluator import Evaluator
from dvlpy.native.evaluator import JitEvaluator
from tests.support import check, evaluate

pytestmark = pytest.mark.filterwarnings("error")


def macro(name, *rules, literals=""):
    return f"(define-syntax {name} (syntax-rules ({literals}) {' '.join(rules)}))\n"


def test_patterns_and_templates():
    check(
        """
(define-syntax ends (syntax-rules () ((_ a b ... y z) '(z y (b ...) a))))
(list (ends 1 2 3) (ends 1 2 3 4 5)) ===> ((3 2 () 1) (5 4 (2 3) 1))
(define-syntax tails (syntax-rules () ((_ (a . b) (c ... . d)) '(b d c ... . a))))
(list (tails (1 2 3) (4 5 . 6)) (tails (1 . 2) (3)) (tails (1) 7))
===> (((2 3) 6 4 5 . 1) (2 () 3 . 1) (() 7 . 1))
(define-syntax deep
  (syntax-rules () ((_ (a b ...) ...) '((a ...) (b ... ...) ((b ... a) ...) (((a b) ...) ...)))))
(deep (x 1 2) (y) (z 3))
===> ((x y z) (1 2 3) ((1 2 x) (y) (3 z)) (((x 1) (x 2)) () ((z 3))))
(define-syntax cross (syntax-rules () ((_ (a ...) (b ...)) '((a b ...) ... (a a ...) ...))))
(cross (x y) (1 2 3)) ===> ((x 1 2 3) (y 1 2 3) (x x y) (y x y))
(define-syntax kind
  (syntax-rules (in) ((_ 1) 'one) ((_ "s") 'text) ((_ #f) 'no) ((_ in) 'in) ((_ ()) 'none)
                     ((_ _ _) 'two) ((_ _) 'other)))
(list (kind 1) (kind 1.) (kind "s") (kind #f) (kind 0) (kind in) (kind ()) (kind (a)) (kind a b))
===> (one other text no other in none other two)
(let ((in 1)) (kind in)) ===> other
(define-syntax dots (syntax-rules ::: () ((_ ... a :::) '(a ::: ... (::: :::)))))
(dots 1 2 3) ===> (2 3 1 :::)
(define-syntax escaped (syntax-rules () ((_ a) '((... ...) (... (a ...))))))
(escaped 1) ===> (... (1 ...))
(define-syntax marks (syntax-rules (... _) ((m a ...) '(a ...)) ((m _) 'blank) ((m . r) 'other)))
(list (marks 1 ...) (marks _) (marks 1)) ===> ((1 ...) blank other)
(define-syntax filled (syntax-rules () ((_ x) (case 'b ((a) 0) ((b) `(x ,x ,@(list 'y)))))))
(filled (+ 1 2)) ===> ((+ 1 2) 3 y)
"""
    )


@pytest.mark.parametrize("kind", [Evaluator, JitEvaluator])
def test_hygiene(kind):
    check(
        """
(define-syntax either
  (syntax-rules ()
    ((_) #f) ((_ a b ...) (let ((t a)) (cond (t => identity) (else (either b ...)))))))
(let ((t 5) (let odd?) (else #f) (=> 0) (identity -)) (either #f (let 2) t)) ===> 5
(let ((x 'outer)) (let-syntax ((m (syntax-rules () ((_) x)))) (let ((x 'inner)) (m)))) ===> outer
(let-syntax ((f (syntax-rules () ((_) 1))))
  (list (let-syntax ((f (syntax-rules () ((_) 2))) (g (syntax-rules () ((_) (f))))) (g))
        (letrec-syntax ((f (syntax-rules () ((_) 2))) (g (syntax-rules () ((_) (f))))) (g))))
===> (1 2)
(define-syntax reversed
  (syntax-rules () ((_ () (t ...)) (list t ...))
                   ((_ (e more ...) (t ...)) (let ((new e)) (reversed (more ...) (new t ...))))))
(reversed (1 2 3) ()) ===> (3 2 1)
(define-syntax with-temporaries
  (syntax-rules () ((_ () ((t e) ...)) (let ((t e) ...) (list t ...)))
                   ((_ (e more ...) (row ...)) (with-temporaries (more ...) (row ... (t e))))))
(with-temporaries (1 2) ()) ===> (1 2)
(define-syntax define-scaler
  (syntax-rules () ((_ name k) (begin (define (name x) (scaled x)) (define (scaled x) (* k x))))))
(define scaled 'mine)
(define-scaler twice 2)
(define-scaler thrice 3)
(list (twice 1) (thrice 1) scaled) ===> (2 3 mine)
(let () (define scaled 1) (define-scaler a 4) (define-scaler b 5) (+ (a 1) (b 1) scaled)) ===> 10
(define-syntax define-lister
  (syntax-rules ()
    ((_ name) (begin (define start 0)
                     (define-syntax name
                       (syntax-rules () ((_ x (... ...)) (list start x (... ...)))))))))
(define-lister from-0)
(let ((start 9)) (from-0 start 2)) ===> (0 9 2)
(let () (define-syntax ask (syntax-rules () ((_) (answer)))) (define (f) (ask))
  (define (answer) 42) (f))
===> 42
(define-syntax sum-to
  (syntax-rules ()
    ((_ (i n) term) (let loop ((i 0) (s 0)) (if (= i n) s (loop (+ i 1) (+ s term)))))))
((jit (derivative (lambda (s) (sum-to (i 3) (sum-to (loop 2) (* s s i loop)))))) 2.) ===> 12
(define (either n) (if (= n 0) 'procedure (either (- n 1))))
(either 2) ===> procedure
""",
        kind,
    )


@pytest.mark.parametrize(
    ("text", "place", "words"),
    [
        (macro("m", "((_ a) a)") + "(list (m 1 2))", "2:7", "m: no rule matches (m 1 2)"),
        (macro("m", "((_ a) (car a))") + "(list (m 1))", "2:7", "car: expected a pair"),
        (macro("m", "((_ a) (list a))") + "(m (car 1))", "2:4", "car: expected a pair"),
        (macro("m", "((_ a) (let a))") + "(m 1)", "2:1", "given (let 1)"),
        (macro("m", '((_ a) (syntax-error "not" a))') + " (m (b))", "2:2", "not (b)"),
        (macro("m", "((_ (a ...) b ...) '((a b) ...))") + "(m (1))", "2:1", "a and b"),
        (macro("m", "((_) 1)") + "(map m '())", "2:6", "m is a macro"),
        ("(define (f) (m))\n" + macro("m", "((_) 1)") + "(f)", "1:13", "above its uses"),
        (macro("m", "((_ a ...) a)"), "1:46", "as many ellipses"),
        (macro("m", "((_ a) (a ...))"), "1:45", "follows no variable"),
        (macro("m", "((_ a a) a)"), "1:41", "twice"),
        (macro("m", "((_ a ... b ...) 1)"), "1:47", "once in a list"),
        ("(define-syntax m (lambda (x) x))", "1:18", "expected (syntax-rules"),
    ],
)
def test_an_error_points_at_the_users_form(text, place, words):
    with pytest.raises(DvlError) as caught:
        evaluate(text)
    assert str(caught.value).startswith(f"test.dvl:{place}: ") and words in str(caught.value)


@pytest.mark.parametrize(
    "template",
    ["(m x ...)", "(m x ... x ...)", "(m (x ... x ...))", "(let l () (m x ...))", "(m (x ...))",
     "(begin (define y 1) (m x ...))"],
)  # fmt: skip
def test_a_runaway_names_its_macro(template):
    with pytest.raises(DvlError, match=r"2:1: m: the expansion of this macro never ends"):
        evaluate(macro("m", f"((_ x ...) {template})") + "(m 1)")


def test_a_long_use_is_no_runaway():
    rules = macro("total", "((_) 0)", "((_ a b ...) (let ((t a)) (+ t (total b ...))))")
    check(rules + f"(total {'1 ' * 600}) ===> 600")


def test_pickles_keep_macros():
    dvl = dvlpy.Interpreter()
    dvl.eval(macro("def", "((_ f) (begin (define k 3) (define (f x) (* k x))))") + "(def f)")
    assert pickle.loads(pickle.dumps(dvl["f"]))(2) == 6
    assert pickle.loads(pickle.dumps(dvl)).eval("(def g) (+ (f 1) (g 2))") == 9
