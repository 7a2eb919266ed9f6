from tests.support import check


def test_a_tail_call_to_a_function_with_many_more_operands_is_right_and_takes_no_stack(native):
    check("""
        (define (narrow k v) (if (< k 0) (sum v) (wide (- k 1) (append v (* 2 v)))))
        (define (wide k v)
          (cond ((< k 0) (sum v))
                ((> (sin k) 0) (wide (- k 1) (* .5 v)))
                (else (narrow (- k 1) (map-n (lambda (i) (+ (list-ref v i) (sum v))) 30)))))
        (define (both k v) (+ (narrow k v) (narrow (+ k 1) (* 2 v))))
        (/ ((jit both) 9. (iota 30 1.)) (both 9. (iota 30 1.))) ===> 1
        ((jit both) 3e6 (make-list 30 0.)) ===> 0""")
