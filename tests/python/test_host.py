"""Being a good guest: the recursion limit and the collector, in processes of their own."""

import sys

from tests.python.processes import script


def test_the_host_is_left_as_it_was():
    script("""
        import gc, signal, sys
        def state():
            handler = signal.getsignal(signal.SIGINT)
            return sys.getrecursionlimit(), gc.get_threshold(), gc.isenabled(), handler, room()
        def room(depth=0):
            try: return room(depth + 1)
            except RecursionError: return depth
        before = state()
        assert before[0] == 1000
        assert dvl["gradient"](lambda v: v[0] * dvlpy.math.exp(v[1]))([2, 0]) == [1, 2]
        try: dvl["map"](dvl["identity"](lambda x: dvl["car"](x)), [1])
        except dvlpy.DvlError: pass
        assert state() == before and "numpy" not in sys.modules
    """)


def test_recursion_never_crashes():
    output = script("""
        import functools, pickle, threading
        class Runaway:
            def __call__(self, x): return self(x)
        def plain(x): return plain(x)
        def by_sorting(x): return sorted([x], key=by_sorting)
        @functools.cache
        def cached(x): return cached(x + 1)
        def deep_text(x):
            for _ in range(200_000): x = [x]
            return pickle.dumps(x)
        dvl.eval("(define (down n) (if (= n 0) 0 (+ 1 (back (- n 1)))))")
        dvl.eval("(define (count n) (if (= n 0) 0 (+ 1 (count (- n 1)))))")
        dvl["back"] = lambda n: dvl["down"](n)
        def attempt():
            assert dvl["down"](400) == 400
            assert dvl["map"](lambda n: dvl["count"](n), [50_000]) == [50_000]
            for f in (Runaway(), plain, by_sorting, cached, deep_text, dvl["down"]):
                try: dvl["map"](f, [-1])
                except dvlpy.DvlError as error: print(error.message)
        def in_thread(work):
            thread = threading.Thread(target=work)
            thread.start()
            return thread
        attempt()
        in_thread(attempt).join()
        # This thread starts after another has raised the limit, and ends before it.
        started, done = threading.Event(), threading.Event()
        other = in_thread(lambda: dvl["map"](lambda _: [started.set(), done.wait()], [0]))
        started.wait()
        attempt()
        done.set()
        other.join()
        try: Runaway()(1)
        except RecursionError: print("recursion too deep, as ever")
    """)
    assert output.count("recursion too deep") == 19


def test_a_python_function_may_set_the_limit_and_it_stays_set():
    script("""
        import sys
        def down(n): return n and 1 + down(n - 1)
        def roomy(n):
            sys.setrecursionlimit(10000)
            return down(n)
        dvl["roomy"] = roomy
        dvl.eval("(define (count n) (if (= n 0) 0 (+ 1 (count (- n 1)))))")
        assert dvl.eval("(+ (roomy 9000) (count 50000) (roomy 9000))") == 68000
        assert sys.getrecursionlimit() == 10000
    """)


def test_other_threads_keep_their_protection_before_and_after_a_deep_recursion():
    script("""
        import json, threading, time
        dvl.eval("(define (count n) (if (= n 0) 0 (+ 1 (count (- n 1))))) (count 3)")
        dvl.eval("(define (spin depth) (let loop ((i (count depth))) (loop (+ i 1))))")
        for depth in (0, 20_000):
            threading.Thread(target=dvl["spin"], args=[depth], daemon=True).start()
            start = time.process_time()
            while time.process_time() < start + 0.25: time.sleep(0.01)
            try: json.loads("[" * 200000)
            except RecursionError: continue
            raise AssertionError
    """)


def test_beside_other_threads_recursion_goes_deep_and_no_effect_is_repeated():
    output = script("""
        import sys, threading
        threading.Thread(target=threading.Event().wait, daemon=True).start()
        dvl.eval("(define (count n) (if (= n 0) 0 (+ 1 (count (- n 1)))))")
        assert dvl.eval('(begin (display "once") (count 1000000))') == 1000000
        dvl.eval("(define (wrap n x) (if (= n 0) x (wrap (- n 1) (list x))))")
        assert dvl.eval("(equal? (* 2 (wrap 9000 1)) (wrap 9000 2))")
        assert dvl.eval("(+ 1 " * 1900 + "0" + ")" * 1900) == 1900
        try: dvl.eval('(begin (display "only") (* 2 (wrap 9000 1)) 0)')
        except dvlpy.DvlError as error: print(error.hint)
        assert sys.getrecursionlimit() == 1000
    """)
    hint = "raise it with sys.setrecursionlimit\n" if sys.version_info < (3, 12) else ""
    assert output == "onceonly" + hint
