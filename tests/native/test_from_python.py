"""Later calls from Python take a shortcut to machine code, and must give what the first would."""

import _thread
import math
import os
import threading
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest

import dvlpy
from dvlpy.native.jitted import Jitted
from tests.python.processes import script

pytestmark = pytest.mark.usefixtures("strict")


def outcome(f, *arguments):
    try:
        return f(*arguments)
    except dvlpy.DvlError as error:
        return error.message


def assert_as_interpreted(text, calls):
    dvl = dvlpy.Interpreter()
    plain = dvl.eval(text)
    compiled = dvl["jit"](plain)
    for arguments in calls:
        for _ in range(2):
            given, wanted = outcome(compiled, *arguments), outcome(plain, *arguments)
            assert type(given) is type(wanted), arguments
            np.testing.assert_equal(given, wanted, err_msg=f"{arguments}")


def test_a_second_call_goes_straight_to_the_code(monkeypatch):
    f = dvlpy.Interpreter().eval("(jit (lambda (x n xs v) (* x n (sum xs) v)))")
    f(1.0, 1, [1.0, 2.0], np.ones(2))
    monkeypatch.delattr(Jitted, "call")
    assert f(2.0, 3, [4.0, 1.0], np.array([1.0, 2.0])).tolist() == [30, 60]


def test_arrays_of_other_shapes_types_and_strides():
    a = np.arange(6.0).reshape(2, 3)
    unaligned = np.frombuffer(b"\0" + a.tobytes(), float, offset=1).reshape(2, 3)
    others = [
        *[a.astype(kind) for kind in (np.float32, np.int8, np.uint64, bool, ">f8", object, str)],
        *[a[::-1], a[:, ::-1], np.asfortranarray(a), np.arange(24.0).reshape(4, 6)[::2, ::2]],
        *[np.broadcast_to(a[1], (2, 3)), unaligned, a * 1j, np.ma.masked_less(a, 2)],
        *[np.where(a == 2, x, a) for x in (np.nan, np.inf)],
        *[a.T, a.ravel(), a[:0], np.array(2.0)],
    ]
    calls = [(each,) for other in others for each in (a, other)]
    assert_as_interpreted("(lambda (a) (cumsum (* a a)))", calls)


def test_numbers_of_every_kind():
    integers = [3, 0, -(2**63), 2**63 - 1, 2**63, 2**32, 2**64 + 3, 10**400, True, np.int64(4)]
    others = [1.5, math.nan, -math.inf, -0.0, np.float64(2), Fraction(1, 3)]
    assert_as_interpreted("(lambda (x) (list (* x x) (- x) (> x 0)))", zip(integers + others))
    assert_as_interpreted("(lambda (n d) (/ n d))", [(6, 3), (1, 3), (1, 0), (-(2**63), -1)])


def test_lists_of_other_lengths_and_items():
    lists = [[1.0, 2.0], [3.0, 4.0], [1.0], [1.0, 2.0, 3.0], [1, 2], [1.0, [2.0]], [], [1.0, "a"]]
    calls = [(each,) for other in lists for each in (lists[0], other, tuple(other))]
    assert_as_interpreted("(lambda (xs) (* 2 xs))", calls[:-4] + calls[-3:])


def test_operands_that_are_regrouped():
    calls = [([1.0, 2.0],), ([3.0, 4.0],), (1.0, 2.0), (5.0, 7.0), (1.0,)]
    assert_as_interpreted("(lambda ((cons a b)) (list b a))", calls)


def test_a_nan_from_padding_is_not_returned():
    text = "(gradient-r (lambda (x) (array-sum (sqrt (if (> (array-sum x) 0) x (zeros 2))))))"
    assert_as_interpreted(text, [(np.full(2, x),) for x in (4.0, -1.0, 0.0, math.nan, 4.0)])


def test_a_redefinition_is_noticed():
    dvl = dvlpy.Interpreter()
    f = dvl.eval("(define k 2.) (define (g x) (* k x)) (jit (lambda (x) (g x)))")
    assert [f(1.0), f(2.0)] == [2, 4]
    dvl["k"] = 3.0
    assert [f(1.0), f(2.0)] == [3, 6]
    dvl["k"] = np.array([1.0, 5.0])
    assert [f(1.0)[1], f(2.0)[1]] == [5, 10]
    dvl.eval("(define (g x) (- x))")
    assert [f(1.0), f(2.0)] == [-1, -2]


def test_closures_that_share_code_keep_their_own_values():
    scaler = dvlpy.Interpreter().eval("(lambda (k v) (jit (lambda (x) (* k x (array-sum v)))))")
    fs = [scaler(float(k), np.full(3, k)) for k in (1, 2, 3)]
    assert [f(x) for x in (1.0, 2.0) for f in fs] == [3, 12, 27, 6, 24, 54]


@pytest.mark.parametrize("length", [3, 5000])
def test_results_are_the_callers_own(length):
    f = dvlpy.Interpreter().eval(
        f"(define c (ones {length})) (jit (lambda (v) (let ((w (+ v c))) (list v w w c))))"
    )
    results = []
    for k in range(4):
        v = np.full(length, float(k))
        results.append(f(v))
        v[:] = -1
    del f
    for k, result in enumerate(results):
        for array, wanted in zip(result, (k, k + 1, k + 1, 1), strict=True):
            np.testing.assert_array_equal(array, np.full(length, wanted))
            array[:] = -2


def test_threads_share_one_procedure():
    f = dvlpy.Interpreter().eval(
        """(jit (lambda (v n) ((gradient-r (lambda (v)
             (do ((i 0 (+ i 1)) (w v (+ w v)) (s 0. (+ s (dot w v)))) ((= i n) s)))) v)))"""
    )
    operands = [np.full(5000 + k % 2, float(k)) for k in range(64)]
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda v: f(v, 20), operands))
    for v, result in zip(operands, results, strict=True):
        np.testing.assert_array_equal(result, 20 * 21 * v)


@pytest.mark.parametrize(
    "endless",
    [
        "(let go ((v v)) (if (> (array-sum v) 9) v (go (sin v))))",
        "(build-array 3 (lambda (i) (do ((x (array-ref v i) (sin x))) ((> x 3) x))))",
        "(do ((i 0 (+ i 1)) (x 0. (sin (+ x 1)))) ((>= i n) (+ v (* 0 x))))",
    ],
)
def test_ctrl_c_stops_a_loop_and_the_code_still_works(endless, native):
    f = dvlpy.Interpreter().eval(f"(jit (lambda (v n) {endless}))")
    assert f(np.full(3, 4.0), 1).tolist() == [4, 4, 4]
    threading.Timer(0.05, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        f(np.ones(3), 2**60)
    assert f(np.full(3, 5.0), 1).tolist() == [5, 5, 5]


@pytest.mark.parametrize(("depth", "calls"), [(1000, 2), (100_000, 1)])
def test_deeply_nested_closures(depth, calls, monkeypatch):
    monkeypatch.delenv("DVL_JIT")
    printed = script(f"""
        f = dvl.eval("(jit (do ((i 0 (+ i 1)) (g identity (compose sin g))) ((= i {depth}) g)))")
        print(*map(f, [1.0] * {calls}))
    """)
    wanted = 1.0
    for _ in range(depth):
        wanted = math.sin(wanted)
    assert [*map(float, printed.split())] == pytest.approx([wanted] * calls, 1e-10)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork")
def test_a_fork_while_another_thread_compiles():
    printed = script("""
        import os, signal, threading, time
        def compile_one(k):
            return dvl.eval(f"((jit (gradient-r (lambda (x) (* {k} x x)))) 1.)")
        def keep_compiling():
            while not done.is_set():
                compile_one(2)
        compile_one(1)
        done = threading.Event()
        threading.Thread(target=keep_compiling).start()
        for k in range(8):
            time.sleep(0.007)
            if not (child := os.fork()):
                signal.alarm(20)
                os._exit(int(compile_one(k)))
            print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
        done.set()
    """)
    assert printed.split() == [str(2 * k) for k in range(8)]
