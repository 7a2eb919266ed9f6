"""Minimise Rosenbrock's valley with SciPy, using derivatives from DVL."""

import numpy as np
from scipy.optimize import minimize

import dvlpy

dvl = dvlpy.Interpreter()
dvl.eval("""
(define (valley (list x y))
  (+ (square (- 1 x)) (* 100 (square (- y (square x))))))
""")
valley = dvl["valley"]

if __name__ == "__main__":
    start = np.array([-1.2, 1.0])
    gradient, hessian = dvl["gradient"](valley), dvl["hessian"](valley)
    for method, options in [("BFGS", {}), ("trust-exact", {"hess": hessian})]:
        result = minimize(valley, start, method=method, jac=gradient, tol=1e-9, **options)
        x, y = result.x
        print(f"{method}: minimum at ({x:.6f}, {y:.6f}) after {result.nit} steps")
