"""Forms over numbers. `n` is a small count that is known only at run time."""

import mpmath

from tests.random_programs.forms import Form

UNARY = "{sin|cos|tanh|atan|abs|square|negate|sigmoid|softplus|real}"
ORDER = "{<|>|<=|>=}"
OF_THREE = "(lambda ((list $u $v $w)) [| u, v, w])"
# A program gets those of these definitions that it names.
DEFINITIONS = {
    "wave": """(define wave (make-primitive (lambda (a b) (* a (sin b)))
                             (lambda (a b) (wave 1 b))
                             (lambda (a b) (* a (cos b)))))""",
    "settle": "(define (settle a b) (fixed-point (lambda (x) (+ a (* x (/ (cos b) 8)))) 0.))",
}

# Smooth everywhere, so any composition is. The last two reach their values by other means.
SMOOTH = [
    Form("", text, meaning=meaning)
    for text, meaning in {
        "(+ [] [])": lambda a, b: a + b,
        "(- [] [])": lambda a, b: a - b,
        "(* [] [])": lambda a, b: a * b,
        "(/ [] (+ 2 (cos [])))": lambda a, b: a / (2 + mpmath.cos(b)),
        "(expt (cosh []) (sin []))": lambda a, b: mpmath.cosh(a) ** mpmath.sin(b),
        "(* (tanh []) (hypot 1 []))": lambda a, b: mpmath.tanh(a) * mpmath.hypot(1, b),
        "(+ (erf []) (softplus []))": lambda a, b: mpmath.erf(a) + mpmath.log1p(mpmath.exp(b)),
        "(atan [] (exp (sin [])))": lambda a, b: mpmath.atan2(a, mpmath.exp(mpmath.sin(b))),
        "(wave [] [])": lambda a, b: a * mpmath.sin(b),
        "(settle [] [])": lambda a, b: a / (1 - mpmath.cos(b) / 8),
    }.items()
]

# They branch, loop, recurse, choose between closures and lists, and nest every operator.
SCALARS = [
    *3 * [Form("", "({+|-|*|*} [] [])")],
    *2 * [Form("", f"({UNARY} [])")],
    Form("", "({max|min} [] [])"),
    Form("", "(let (($u [])) [| u])"),
    Form("", "(if [test] [] [])"),
    Form("", "((if [test] (lambda ($u) [| u]) sin) [])"),
    Form("", "(sum (if [test] (list []) (list [] [])))"),
    Form("", "(let (($u (and [test] []))) (if $u (* $u $u) []))"),
    Form("", "(sum (filter (lambda ($u) (> $u .123)) (list [] [])))"),
    Form(
        "",
        """(let $loop (($i 0) ($u []) ($v []))
             (if (< $i n) ($loop (+ $i 1) (sin [| u, v]) $u) (+ $u $v)))""",
    ),
    Form(
        "",
        """(let $recur (($i n) ($u []))
             (if (= $i 0) $u (* [| u] ($recur (- $i 1) (cos $u)))))""",
    ),
    *2 * [Form("test", f"({ORDER} [] {{.123|-.234}})")],
    Form("test", "(odd? n)"),
    Form("test", "(or (= n 1) (not [test]))"),
    *(
        Form("", text, passes=1)
        for text in [
            "(({derivative|gradient-f} (lambda ($u) [| u])) [])",
            "((gradient-r (lambda ($u) [| u])) [])",
            "(cdr (jvp (lambda ($u) [| u]) [] .5))",
            "((cdr (vjp (lambda ($u) [| u]) [])) 2.)",
            "((hessian (lambda ($u) [| u])) [])",
            "(caddr (taylor (lambda ($u) [| u]) [] 2))",
            f"(dot '(1. 2. 3.) ((gradient-r {OF_THREE}) (list [] [] .4)))",
            f"(dot '(1. 2. 3.) ((gradient-f {OF_THREE}) (list [] [] .4)))",
            "(((derivative (lambda ($u) (lambda ($v) [| u, v]))) []) [])",
        ]
    ),
]

# Poles, NaNs and errors. With this family, literals and operands may be exact too.
RISKY = [
    Form("S", "({sqrt|log|floor|round|truncate|ceiling} [S])"),
    Form("S", "(/ [S] [S])"),
    Form("S", "(expt [S] {2|-1|3|.5|0})"),
    Form("<p", "({+|-} [<p] n)"),
]

# A ratio beside the double nearest to it, which is a little more or a little less.
RATIOS = [
    Form("test", "({<|>|<=|>=|=} (/ (+ n 1) 10) {.1|.2|.3|.4|.5})"),
    Form("test", "({<|>|<=|>=|=} (/ (- n 2) 3.) {-2/3|-1/3|1/3|2/3})"),
    Form("test", "(let (($r (/ (- n 5) {3|7|10|49}))) ({<|>|<=|>=|=} $r (real $r)))"),
    Form("test", "(let (($r (/ {1|5|1000003} (+ n 3)))) ({<|>|<=|>=|=} (real $r) $r))"),
    Form("test", "({<|>|<=|>=|=} (+ n 9007199254740991) {9007199254740992.|9007199254740996.})"),
    *4 * [Form("S", "(if [test] [S] [S])")],
    Form(
        "S",
        """(let $loop (($t 0) ($u [S]))
             (if ({<|<=} $t (/ n 10.)) ($loop (+ $t 1/10) (sin [S | u S])) (+ $u $t)))""",
    ),
    Form(
        "S",
        """(let $loop (($t 0.) ($u [S]))
             (if ({>|>=} $t (/ n 10)) (+ $u $t) ($loop (+ $t .1) (sin [S | u S]))))""",
    ),
    Form(
        "S",
        """(do (($t (/ n 3) (- $t 1/3)) ($u [S] (cos [S | u S])))
               (({<|<=} $t {.3333333333333333|-.3333333333333333}) $u))""",
    ),
]
