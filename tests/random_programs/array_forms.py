"""Forms over arrays. Each keeps within its domain, and its matrices far from singular."""

from tests.random_programs.forms import Form
from tests.random_programs.scalar_forms import ORDER, UNARY

REDUCE = "{array-sum|array-mean|array-max|logsumexp}"

ELEMENTWISE = [
    *3 * [Form("A", "({+|-|*|*} [A] [A])")],
    *2 * [Form("A", f"({UNARY} [A])")],
    Form("A", "({exp|expm1|sinh|cosh|tan|erf|erfc|asinh|cube} (sin [A]))"),
    Form("A", "({log|log1p|sqrt|cbrt|acosh} (+ 3 (sin [A])))"),
    Form("A", "({asin|acos|atanh} (/ (sin [A]) 2))"),
    Form("A", "({floor|ceiling|round|truncate} (+ .123 [A]))"),
    Form("A", "({/|atan|hypot} [A] (+ 2 (cos [A])))"),
    Form("A", "(expt (+ 2 (sin [A])) (cos [A]))"),
    Form("A", "(expt [A] {2|3})"),
    Form("A", "({max|min} [A] [A])"),
    Form("A", "({+|-|*|max} [A] [])"),
    Form("A", "({+|-|*|min} [] [A])"),
    Form("p A", "({+|-|*} [p A] [A])"),
    Form("p q", "({+|-|*} [p 1] [q])"),
    Form("p q r", "({+|-|*} [p 1 r] [q 1])"),
    Form("A", f"(where ({ORDER} [A] .123) [A] [A])"),
    Form("A", f"(* ({ORDER} [A] -.234) [A])"),
    Form("A", "(let (($u [A])) (where (> $u .123) ({sqrt|log} $u) []))"),
]
STRUCTURE = [
    Form("A", "(+ [] ({zeros|ones} {A}))"),
    Form("A", "(* [] ({random-uniform|random-normal} {1|2|3} {A}))"),
    Form("p p", "(* [] (identity-matrix {p}))"),
    Form("p", "(slice (linspace [] [] {p+1}) 1)"),
    Form("p S", "(concatenate (array (list [S] [S])) [p-2 S])"),
    Form("p", "(array (reverse (array->list [p])))"),
    Form("", "(let (((list $u $v) [2])) [| u, v])"),
    Form("", "({magnitude-squared|max|min} [T])"),
    Form("", "(magnitude (+ 2 (sin [T])))"),
    Form("S", "(sum [p S])"),
    Form("S", "(array-ref [p S] [<p])"),
    Form("S", "(array-ref [p q S] [<p] [<q])"),
    Form("p S", "(array-set [p S] [<p] [S])"),
    Form("p q", "(array-set [p q] [<p] [<q] [])"),
    Form("p S", "(slice [p+q S] {q})"),
    Form("p q", "(slice [p q+2] 1 {q+1} {1|-1})"),
    Form("p", "(let (($i [<q])) (slice [p+q] $i (+ $i {p})))"),
    Form("p q", "(reshape [p*q] {p} -1)"),
    Form("p q S", "(reshape [q p S] {p q S})"),
    Form("p", "(reshape [1 p] -1)"),
    *2 * [Form("p q", "(transpose [q p])")],
    Form("p q r", "(transpose [r p q] 1 2 0)"),
    Form("p S", "(concatenate [q S] [p-q S])"),
    Form("p q", "(concatenate (list [p 1] [p q-1]) 1)"),
    Form("", "(let (($u [T])) (if (array? $u) (/ [| u T] (car (array-shape $u))) 0.))"),
]
REDUCTIONS = [
    *4 * [Form("", f"({REDUCE} [T])")],
    Form("S", f"({REDUCE} [p S] 0)"),
    Form("S", f"({REDUCE} [S p] -1)"),
    Form("p r", f"({REDUCE} [p q r] 1)"),
    Form("", "(dot [T] [T])"),
    Form("", "(matmul [p] [p])"),
    Form("p", "(matmul [p q] [q])"),
    Form("p", "(matmul [q] [q p])"),
    *3 * [Form("p r", "(matmul [p q] [q r])")],
    Form("p r", "(matmul (transpose [q p]) (transpose [r q]))"),
    Form("p q r", "(matmul [p q 2] [2 r])"),
    Form("p q r", "(matmul [p q q] [p q r])"),
]
CONTROL = [
    *2 * [Form("S", "(let (($u [T])) [S | u T])")],
    Form("A", "(let (($u [A])) ({+|*} [A | u A] $u))"),
    Form("A", "(if [test] [A] [A])"),
    Form("A", "((if [test] (lambda ($u) [A | u A]) sin) [A])"),
    Form("A", "(let (($u (and [test] (list [A])))) (if $u (square (car $u)) [A]))"),
    Form("", "(array-sum (if [test] [p] [q r]))"),
    Form(
        "A",
        """(let $loop (($i 0) ($u [A]) ($v [A]))
             (if (< $i n) ($loop (+ $i 1) (sin [A | u A, v A, i <4]) $u) (+ $u $v)))""",
        turns="4",
    ),
    Form(
        "S",
        """(let $loop (($i 0) ($u [T]) ($v [S]))
             (if (< $i n) ($loop (+ $i 1) (tanh [T | u T]) (+ $v [S | u T, i <4])) $v))""",
        turns="4",
    ),
    Form(
        "A",
        """(let $halve (($u (sin [A])))
             (if (< (array-max (abs $u)) .123) $u ($halve (* .5 $u (cos [A | u A])))))""",
        turns="4",
    ),
    Form(
        "A",
        """(let $recur (($i n) ($u [A]))
             (if (= $i 0) $u (* [A | u A] ($recur (- $i 1) (cos $u)))))""",
        turns="4",
    ),
    Form(
        "S",
        """(let $recur (($i (min n 2)) ($u [T]))
             (if (= $i 0) [S | u T] (- ($recur (- $i 1) (sin $u)) ($recur (- $i 1) $u))))""",
        turns="4",
    ),
]
ARRAYS = [*ELEMENTWISE, *STRUCTURE, *REDUCTIONS, *CONTROL]

# The diagonal outweighs the rest of its row. Turned upside down, such a matrix needs pivoting.
DOMINANT = "(+ (* 2 (identity-matrix {p})) (/ (sin [p p]) {p}))"
PIVOTED = f"(let (($u {DOMINANT})) (concatenate (slice $u {{p-1}}) (slice $u 0 {{p-1}})))"
ALGEBRA = [
    Form("p", f"(solve {DOMINANT} [p])"),
    Form("p q", f"(solve {PIVOTED} [p q])"),
    Form("p p", f"(inverse {DOMINANT})"),
    Form("p p", f"(inverse {PIVOTED})"),
    Form("p p", f"(let (($u {DOMINANT})) (cholesky (matmul $u (transpose $u))))"),
    Form("S", f"(* [S] (det (/ {PIVOTED} 2)))"),
    Form("", "(det (sin [3 3]))"),
    Form("S", "(let (($u [p p])) [S | u p p])"),
]

# Procedures that go by position. Indices repeat, and may be known only at run time.
INDICES = "(floor (* {q} .999 (sigmoid [p])))"
POSITIONS = [
    Form("p S", f"(gather [q S] {INDICES})"),
    Form("p S", "(gather [q S] (floor (* {q} (random-uniform 1 {p}))))"),
    Form("p S", "(gather [q S] ({argmin|argmax} [p q] 1))"),
    Form("p q", "(gather [r] (floor (* {r} (random-uniform 2 {p q}))))"),
    Form("q S", f"(scatter-add [q S] {INDICES} [p S])"),
    Form("q S", "(scatter-add (zeros {q S}) (floor (* {q} (random-uniform 3 {p}))) [p S])"),
    *2 * [Form("<p", "({argmin|argmax} [p])")],
    Form("S", "(* .25 ({argmin|argmax} [p S] 0))"),
    Form("", "(array-min [T])"),
    Form("S", "(array-min [p S] 0)"),
    Form("S", "(array-min [S p] -1)"),
    Form("p", "(cumsum [p])"),
    Form("A", "(cumsum [A] {0|-1})"),
    Form("p", "(cumprod (sin [p]))"),
    Form("A", "(cumprod (sin [A]) {0|-1})"),
    Form("p", "(cumprod (array-set (cos [p]) [<p] (- a (primal* a))))"),
    Form("p q", "(outer [p] [q])"),
    Form("p p", "(diag [p])"),
    Form("p", "(diag [p p])"),
    Form("p q", "({tril|triu} [p q])"),
    Form("S", "(* [S] (sign (- [S] .123)))"),
    Form("S", "(lgamma (+ 1.5 (sin [S])))"),
]


def _counted(count, start, step):
    """A loop in which $i runs from 0 below the count, and $u is the state."""
    return f"(let $loop (($i 0) ($u {start})) (if (< $i {count}) ($loop (+ $i 1) {step}) $u))"


def _reading(loop):
    """The loop may read and write $v, and what is left of it afterwards must be as it was."""
    return f"(let (($v [p S])) (+ {loop} $v))"


ENTRY = "(let (($x (array-ref $v $i))) [| x, i <p, v p])"
SOME = "(min {p} (* n n))"
LOOPS = [
    *(
        Form("", f"(let (($v [p])) {_counted(count, start, step)})", turns="p")
        for count, start, step in [
            ("{p}", "{0|0.}", f"(+ $u {ENTRY})"),
            (SOME, "[]", f"({{+|-}} $u {ENTRY})"),
            ("{p}", "+inf.0", f"(min $u {ENTRY})"),
            (SOME, "[]", f"({{min|max}} {ENTRY} $u)"),
            ("{p}", "[]", f"(let (($y {ENTRY})) (if (< $y $u) $y $u))"),
            ("{p}", "0.", f"(if [test | i <p, v p] (+ $u {ENTRY}) $u)"),
            ("{p}", "1.", f"(* $u (cos {ENTRY}))"),
            ("{p}", "[]", "(sin (+ (array-ref $v $i) [| u, i <p]))"),
            ("{p}", "0.", f"(+ $u (* (sin $u) {ENTRY}))"),
        ]
    ),
    Form("S", _counted("{p}", "[S]", "(+ $u [S | i <p])"), turns="p"),
    Form(
        "",
        """(let (($v [p q]))
             (do (($i 0 (+ $i 1))
                  ($u 0. (+ $u (do (($j 0 (+ $j 1))
                                    ($w [| i <p] ({+|min|max} $w (* (array-ref $v $i $j)
                                                                    [| i <p, j <q]))))
                                   ((= $j {q}) $w)))))
                 ((= $i {p}) $u)))""",
        turns="p q",
    ),
    Form(
        "p",
        """(do (($i 0 (+ $i 1))
                ($u [p] (do (($j 0 (+ $j 1))
                             ($v $u (array-set $v $i (sin (+ (array-ref $v $j) [| v p, j <p])))))
                            ((>= $j $i) $v))))
               ((= $i {p}) $u))""",
        turns="p p",
    ),
    Form("p S", _counted("{p}", "[p S]", "(array-set $u $i (sin [S | u p S, i <p]))"), turns="p"),
    Form(
        "p S",
        _reading(_counted(SOME, "$v", "(array-set $u [<p | i <p] (sin [S | u p S, v p S]))")),
        turns="p",
    ),
    Form(
        "p S",
        _reading(_counted("n", "$v", "(if [test | i <4] (array-set $u [<p | i <4] [S]) $u)")),
        turns="4",
    ),
    Form(
        "p",
        _counted(
            "{q}",
            "(zeros {p})",
            "(let (($j [<p | i <q])) (array-set $u $j (+ (array-ref $u $j) [| i <q])))",
        ),
        turns="q",
    ),
    Form(
        "p",
        """(let $loop (($i 0) ($u [p]) ($v [p]))
             (if (< $i {p})
                 ($loop (+ $i 1) (array-set $u $i (sin [| u p, v p, i <p])) $u)
                 (- $u $v)))""",
        turns="p",
    ),
    Form("", "(array-ref [p q] [<p] [<q])"),
    Form("", "(* .25 [<p])"),
    Form("test", "({<|=|>=} [<p] [<p])"),
    Form("<p", "(modulo (+ [<q] [<p]) {p})"),
    Form("<p", "(- {p} 1 [<p])"),
    Form("<p", "(if [test] [<p] [<p])"),
]

MAPS = [
    *2 * [Form("p S", "(build-array {p} (lambda ($i) [S | i <p]))", turns="p")],
    Form("p q S", "(build-array '({p q}) (lambda ($i $j) [S | i <p, j <q]))", turns="p q"),
    Form(
        "p",
        """(let (($v [p]))
             (build-array {p}
               (lambda ($i) (if (= $i 0) [] (* (array-ref $v (- $i 1)) [| i <p])))))""",
        turns="p",
    ),
    Form(
        "S",
        """(let (((cons $u $v) (build-array {p} (lambda ($i) (cons [| i <p] [T | i <p])))))
             [S | u p, v p T])""",
        turns="p",
    ),
    Form("S", "(array-sum (build-array {p} (lambda ($i) [S | i <p])) 0)", turns="p"),
    *2 * [Form("p S", "((vmap (lambda ($u) [S | u U])) [p U])", turns="p")],
    Form("p S", "((vmap (lambda ($u $v) [S | u U, v])) [p U] [p])", turns="p"),
    Form("p q", "((vmap (vmap (lambda ($u) [| u]))) [p q])", turns="p q"),
    Form("p S", "(apply * ((vmap (lambda ($u) (list [S | u U] [S | u U]))) [p U]))", turns="p"),
    Form("S", "(array-mean ((vmap (lambda ($u) [S | u U])) [p U]) 0)", turns="p"),
    Form("S", "((checkpoint (lambda ($u) [S | u U])) [U])"),
    Form("S", "(apply - ((checkpoint (lambda ($u $v) (list [S | u U, v] [S | v]))) [U] []))"),
    Form("S", _counted("n", "[S]", "((checkpoint (lambda ($v) (sin [S | v S]))) $u)"), turns="4"),
]

# Sines keep the higher derivatives from being 0.
MODE = "{|'forward|'reverse}"
MODES = [
    Form("A", "((gradient-r (lambda ($u) [| u A])) [A])", passes=1),
    Form("A", "((gradient-r (lambda ($u) (dot (sin $u) [A | u A]))) [A])", passes=1),
    Form("S", "((gradient-r (lambda ($u) (array-sum (sin [T | u S])))) [S])", passes=1),
    Form("A", "((gradient-f (lambda ($u) (sin [| u A]))) [A])", turns="A", passes=1),
    Form("S", "((derivative (lambda ($u) [S | u])) [])", passes=1),
    Form(
        "S",
        """(let (((cons $y (list $u $v $w))
                  ((value-and-gradient (lambda ((list $u $v $w)) [| u, v T, w S]))
                   (list [] [T] [S]))))
             (+ (* $y $u) (array-mean $v) $w))""",
        passes=1,
    ),
    Form("S", "(let (((cons $y $z) (jvp (lambda ($u) [S | u T]) [T] [T]))) (+ $y $z))", passes=1),
    Form("S", "((cdr (vjp (lambda ($u) [T | u S]) [S])) [T])", passes=1),
    Form(
        "A",
        "(let (((cons $y $back) (vjp (lambda ($u) [U | u A]) [A]))) (* ($back $y) ($back [U])))",
        passes=1,
    ),
    Form("S p", f"((jacobian (lambda ($u) (sin [S | u p])) {MODE}) [p])", turns="S p", passes=1),
    Form("p A", f"((jacobian (lambda ($u) (sin [p | u A])) {MODE}) [A])", turns="p A", passes=1),
    Form("p p", "((hessian (lambda ($u) (sin [| u p]))) [p])", turns="p p", passes=2),
    Form("p", "(matmul ((hessian (lambda ($u) (sin [| u p]))) [p]) [p])", turns="p p", passes=2),
    Form("A", "(hessian-vector-product (lambda ($u) (sin [| u A])) [A] [A])", passes=2),
    Form("S", "(sum (taylor (lambda ($u) [S | u]) [] {2|3}))", passes=2),
]
