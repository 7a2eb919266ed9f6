import dvlpy

dvl = dvlpy.Interpreter()
dvl.eval("(define (energy x) (* stiffness x x))")
dvl["stiffness"] = 3
force = dvl["derivative"](dvl["energy"])
assert force(2.0) == 12.0
assert dvl["derivative"](lambda x: x * dvlpy.math.exp(x))(0.0) == 1

from scipy.optimize import minimize

bowl = dvl.eval("(lambda ((list x y)) (+ (square (- x 1)) (square (+ y 2))))")
result = minimize(bowl, [0.0, 0.0], jac=dvl["gradient"](bowl))
assert result.x.round(6).tolist() == [1, -2]

import numpy as np

gradient = dvl["gradient"](lambda v: np.sum(np.sin(v)) + v @ v)
assert gradient(np.zeros(2)).tolist() == [1, 1]

slope = dvl["derivative"](lambda by: lambda f: lambda x: f(x + by))(0)
assert slope(slope(lambda x: x**3))(5) == 30

import pickle

assert pickle.loads(pickle.dumps(force))(2.0) == 12.0
