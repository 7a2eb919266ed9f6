"""Compiled arrays: updates in place that nobody sees, sweeps through control flow, and bounds."""

import itertools

import numpy as np
import pytest
import sympy

import dvlpy
from dvlpy.native.jitted import NativeCall
from tests.random_programs.comparing import agree

FILL = """
(define (fill a x)
  (do ((i 0 (+ i 1)) (a a (array-set a i x))) ((= i (length a)) a)))
(define (poke a n) (if (= n 0) a (+ 0. (poke (array-set a n 9.) (- n 1)))))
"""


def put(a, index, x):
    a = a.copy()
    a[index] = x
    return a


# Each is called with n = 3.
UPDATES = {
    "(list (array-set v n 9.))": lambda v: [put(v, 3, 9)],
    "(list (fill v 9.) v)": lambda v: [np.full_like(v, 9), v],
    "(let ((w (* 2 v))) (list w (array-set w n 9.) (array-set w 0 8.) w))": lambda v: [
        2 * v,
        put(2 * v, 3, 9),
        put(2 * v, 0, 8),
        2 * v,
    ],
    "(let* ((w (cumsum v)) (u (fill w 1.))) (list (+ u w)))": lambda v: [1 + v.cumsum()],
    "(let* ((w (cumsum v)) (s (slice w 1 5)) (r (reshape w 2 -1))) (list (fill w 9.) s r))": (
        lambda v: [np.full_like(v, 9), v.cumsum()[1:5], v.cumsum().reshape(2, -1)]
    ),
    "(let ((w (cumsum v))) (list (array-set (reshape w 2 -1) 0 n 9.) w))": lambda v: [
        put(v.cumsum(), 3, 9).reshape(2, -1),
        v.cumsum(),
    ],
    "(let* ((w (cumsum v)) (u (if (> n 0) w v))) (list (array-set u n 9.) w))": lambda v: [
        put(v.cumsum(), 3, 9),
        v.cumsum(),
    ],
    "(let ((w (cumsum v))) (list (poke w n) w (poke v n)))": lambda v: [
        put(v.cumsum(), slice(1, 4), 9),
        v.cumsum(),
        put(v, slice(1, 4), 9),
    ],
    "(do ((i 0 (+ i 1)) (old v new) (new v (array-set new i 9.))) ((= i n) (list old new)))": (
        lambda v: [put(v, slice(2), 9), put(v, slice(3), 9)]
    ),
    """(let ((w (cumsum v)))
         (do ((i 0 (+ i 1)) (s 0. (+ s (array-set w i 0.)))) ((= i n) (list s))))""": lambda v: [
        sum(put(v.cumsum(), i, 0) for i in range(3))
    ],
    """(let ((m (reshape (cumsum v) 2 -1)))
         (list (array-set (array-set m 0 (array-ref m 1)) 1 (array-ref m 0))))""": lambda v: [
        v.cumsum().reshape(2, -1)[::-1]
    ],
    """(do ((i 0 (+ i 1))
            (w v (array-set (reshape w 1 -1) 0 (concatenate '(0) (slice (reshape w -1) 0 5)
                                                            (slice (reshape w -1) 6)))))
           ((= i 1) (list w)))""": lambda v: [np.r_[0, v[:5], v[6:]][None]],
    "(let ((w (cumsum v))) (list (scatter-add w '(1 1) (slice w 0 2)) w))": lambda v: [
        put(v.cumsum(), 1, v[0] + 2 * v[:2].sum()),
        v.cumsum(),
    ],
    # The sweep needs the entries that later turns overwrite.
    """(list ((gradient-r (lambda (v)
               (do ((i 0 (+ i 1)) (w v (array-set w 1 (square (array-ref w 1)))))
                   ((= i n) (array-sum w))))) v))""": lambda v: [put(v * 0 + 1, 1, 8 * v[1] ** 7)],
    """(list ((gradient-r (lambda (v)
               (do ((i 0 (+ i 1)) (w v (array-set w i 0.)) (s 0. (+ s (dot w w)))) ((= i n) s))))
              v))""": lambda v: [2 * v * np.minimum(np.arange(len(v)) + 1, 3)],
}


@pytest.mark.parametrize("expression", UPDATES, ids=range(len(UPDATES)))
def test_an_update_changes_no_array_that_is_still_used(expression, native):
    f = dvlpy.Interpreter().eval(f"{FILL} (jit (lambda (v n) {expression}))")
    start = np.linspace(0.5, 1.5, 5000)  # So long that a result is not copied out.
    operands = [start * k for k in (1, 2, 3)]
    results = [f(v, 3) for v in operands]
    for k, v, result in zip((1, 2, 3), operands, results, strict=True):
        np.testing.assert_array_equal(v, start * k)
        for given, wanted in zip(result, UPDATES[expression](v), strict=True):
            np.testing.assert_allclose(given, wanted, 1e-11, strict=True)


# Each takes a vector v to a number, in n = 3 turns. Beside it is the same in Python.
def looped(v):
    for i in range(3):
        v = put(v * v[i], i, v.sum())
    return v @ v


def branched(v):
    for i in range(3):
        v = v * v[::-1] if i % 2 else v.cumsum()
    return v @ v


def recursive(v, n=3):
    return recursive(v + v[::-1] * v[0], n - 1) * v[n % 3] if n else v.sum()


def checkpointed(v):
    for _ in range(3):
        v = v.cumprod() + v[1]
    return v.sum()


CONTROL = {
    looped: """(do ((i 0 (+ i 1)) (v v (array-set (* v (array-ref v i)) i (array-sum v))))
                   ((= i n) (dot v v)))""",
    branched: """(do ((i 0 (+ i 1)) (v v (if (odd? i) (* v (gather v '(2 1 0))) (cumsum v))))
                     ((= i n) (dot v v)))""",
    recursive: """(let down ((v v) (n n))
                    (if (= n 0)
                        (array-sum v)
                        (* (down (+ v (* (array-ref v 0) (gather v '(2 1 0)))) (- n 1))
                           (array-ref v (modulo n 3)))))""",
    checkpointed: """(let ((step (checkpoint (lambda (v) (+ (cumprod v) (array-ref v 1))))))
                       (do ((i 0 (+ i 1)) (v v (step v))) ((= i n) (array-sum v))))""",
}
ALONG = """
(define ((f g) v) (directional-derivative g v direction))
(define ((r g) v) (dot ((gradient-r g) v) direction))
(define direction (array '(1 -2 3)))
"""
NESTINGS = [" ".join(modes) for k in (2, 3) for modes in itertools.product("fr", repeat=k)]


@pytest.mark.parametrize("nesting", NESTINGS)
@pytest.mark.parametrize("oracle", CONTROL, ids=lambda oracle: oracle.__name__)
def test_arrays_through_control_flow_in_every_nesting(oracle, nesting, native):
    _, t = sympy.ring("t", sympy.QQ)
    wanted = oracle(np.array([(3 + 4 * t) / 4, (2 - 8 * t) / 4, (12 * t - 1) / 4, None])[:3])
    for _ in nesting.split():
        wanted = wanted.diff(t)
    f = dvlpy.Interpreter().eval(
        f"{ALONG} (jit (lambda (v n) (((compose {nesting}) (lambda (v) {CONTROL[oracle]})) v)))"
    )
    assert f(np.array([0.75, 0.5, -0.25]), 3) == pytest.approx(float(wanted(0)), 1e-11)


# Here the rules, or the program, choose between values by a number known only at run time.
CHOICES = [
    "(+ (expt v x) (max v x) (logaddexp v x))",
    "(if (> x 0) (slice v 0 2) (square v))",
    """(let sort ((i 1) (j 1) (w v))
         (cond ((= i 3) (cumprod w))
               ((and (> j 0) (< (array-ref w j) (array-ref w (- j 1))))
                (let ((w (array-set (array-set w j (array-ref w (- j 1))) (- j 1) (array-ref w j))))
                  (sort i (- j 1) w)))
               (else (sort (+ i 1) (+ i 1) w))))""",
    """(let minors ((a (+ x (diag v))))
         (define n (car (array-shape a)))
         (define (without j) (concatenate (slice a 0 j 1) (slice a (+ j 1) n 1) 1))
         (define (term j) (* (expt -1 j) (array-ref a 0 j) (minors (slice (without j) 1))))
         (if (= n 1) (array-ref a 0 0) (sum (map-n term n))))""",
]


@pytest.mark.parametrize("mode", ["gradient-f", "gradient-r"])
@pytest.mark.parametrize("expression", CHOICES, ids=range(len(CHOICES)))
def test_choices_at_run_time_agree_with_the_interpreter(expression, mode, native):
    dvl = dvlpy.Interpreter()
    plain = dvl.eval(f"({mode} (lambda (v x) (array-sum {expression})))")
    compiled = dvl["jit"](plain)
    for v, x in [([2.0, 0.5, 1.25], 0.75), ([0.5, 3.0, 2.0], -1.5)]:
        assert agree(plain(np.array(v), x), compiled(np.array(v), x))


OUT_OF_BOUNDS = [
    "(array-ref v i)",
    "(array-ref v (- 3 i))",
    "(array-ref (outer v v) 0 i)",
    "(array-ref (outer v v) i)",
    "(array-set v i 0.)",
    "(gather v (+ (zeros 2) i))",
    "(scatter-add v (+ (zeros 2) i) 1.)",
    "(slice v i (+ i 1))",
]


@pytest.mark.parametrize("operator", ["identity", "gradient-r"])
@pytest.mark.parametrize("access", OUT_OF_BOUNDS)
def test_an_index_out_of_bounds_is_an_error_at_its_place(access, operator, strict):
    dvl = dvlpy.Interpreter()
    program = f"""(define ((total n) v) (do ((i 0 (+ i 1)) (s 0. (+ s (array-sum
{access}
        )))) ((= i n) s)))
        (jit (lambda (v n) (({operator} (total n)) v)))"""
    f, v = dvl.eval(program), np.arange(4.0)
    before = f(v, 4)
    with pytest.raises(dvlpy.DvlError, match=access[1:].split()[0]) as caught:
        f(v, 5)
    assert ":2:1" in str(caught.value)
    np.testing.assert_array_equal(f(v, 4), before)


def test_an_index_is_checked_though_its_entry_is_not_used(strict):
    f = dvlpy.Interpreter().eval("(jit (lambda (v i) (array-ref v i) (gather v (list i)) 1.))")
    assert f(np.ones(3), 2) == 1
    for index in (3, -1, 2**61, -(2**63), 2**64):
        with pytest.raises(dvlpy.DvlError, match="array-ref"):
            f(np.ones(3), index)


@pytest.mark.parametrize(
    ("ending", "message"),
    [
        ("(array-ref v n)", "array-ref.*3000000"),
        ("(gather v (+ v n))", "gather.*3000001"),
        ('(or (> x 1) (error "too far:" i))', "too far: 3000000"),
        ("(/ 1 (- n i))", "zero"),
        ("(cholesky (- (diag v)))", "cholesky"),
    ],
)
def test_an_error_after_a_long_run_needs_no_rerun(ending, message, strict, monkeypatch):
    f = dvlpy.Interpreter().eval(
        f"""(jit (lambda (v n) (do ((i 0 (+ i 1)) (x 1. (sin x))) ((= i n) (list x
{ending})))))"""
    )
    monkeypatch.delattr(NativeCall, "_interpreted")
    with pytest.raises(dvlpy.DvlError, match=message) as caught:
        f(np.ones(3), 3_000_000)
    assert ":2:" in str(caught.value)
