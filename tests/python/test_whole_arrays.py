"""NumPy's calls on a perturbed array, checked against NumPy on a plain one, and its differences."""

import copy

import numpy as np
import pytest
from scipy import special

from dvlpy import DvlError
from dvlpy.python.numpy import views

M = np.array([[2.1, 0.9, 0.5], [0.3, 3.2, 1.3], [1.1, -0.7, 4.4]])
NAMES = {"np": np, "special": special, "copy": copy, "M": M}

# Programs in m. The last line is the result.
PROGRAMS = """
m.copy() * np.copy(m) + m.astype(float) + np.astype(m, np.float64) + (+m)
np.clip(m, 0.4, 3) + m.clip(max=1) + np.clip(M + 0.05, m[0] - 1, m[1] + 1) + np.clip(m, 0, None)
np.interp(m, [0, 1, 2, 4], [1, 5, 2, 3]) + np.interp(m[0, 1], [0.0], [2.0], 7, 8)
np.interp([-1, 0.4, 2, 9], m[1, [0, 2, 1]], m[2], right=m[0, 0])
np.logaddexp(m, m.T) + np.log2(m * m) + np.exp2(m) + np.sign(m) * m + np.deg2rad(m)
special.gammaln(m) + special.gamma(m) + special.digamma(m) + special.erfcx(m)
special.log_expit(m) + special.ndtr(m)
np.linalg.slogdet(-m).logabsdet * np.linalg.slogdet(-m)[0]
w, v = np.linalg.eigh(m); w + v * v + np.linalg.eigvalsh(m, "U")
u, s, vh = np.linalg.svd(m[:2], full_matrices=False); u @ vh + s[0] + np.linalg.svdvals(m)
np.take(m, [0, 4, -1]) + m.take([2, 0, 0], axis=1) + m[[0, 1, 1], [2, 0, 0]] + m[..., None, 1]
m[m > 1].sum() + m[np.ix_([2, 0], [1, 1])] + m[m > 9].sum() + m[np.argmax(m[0]), m[1].argmin()]
np.take_along_axis(m, np.argsort(m, 0), 0) + np.sort(m) + np.sort(m, None)[:3]
np.min(m) + m.min(0) + np.amax(m, 1, keepdims=True) + m.max((0, 1)) + m[0, 0] * np.argmin(m, 1)
np.cumsum(m, 1) + m.cumprod(axis=0) + m.cumsum()[-3:] + np.cumprod(m)[:3] + np.diff(m, 2, 0)
np.prod(m) + m.prod(-1) + m.mean(axis=(1,)) + np.var(m, 0, ddof=1) + m.std() + m[:0].prod()
np.stack([m, m * m]).sum((0, 2), keepdims=True) + np.linalg.norm(m, axis=0) + np.linalg.norm(m)
np.outer(m[0], m[1]) + np.diag(m[2]) + np.diag(m) + np.diag(m[0, :2], -1) + np.trace(m)
np.tril(m) * np.triu(m, -1) + np.tril(m[0], k=1) + m.diagonal(1).sum()
np.concatenate([m, M], 1) + np.hstack([m[0], 1, [m[1, 1], 2]]) + np.vstack([m.T, M]).T
np.roll(m, 1, 0) + np.flip(m) + m.ravel("F")[:3] + np.tile(m[0], (3, 1)) + m.flatten()[3:6]
np.bincount([2, 0, 2], m[0]) + m.reshape(1, -1, 3).squeeze() + m.transpose(1, 0).dot(m)
c = m.copy(); c[0] = 0; c[1, 1] = m[2, 2] ** 2; c[c > 4] = 4; c * m
c = copy.copy(m); d = copy.deepcopy(m); c *= 2; d.fill(1); c + d + m
alias = m; m *= m; m[1:] += m[:-1]; m[0][1] = m[2, 0]; alias
row = m[0]; t = m.T; f = m.ravel(); g = t.ravel(); t[1] = m[2] * 3; np.hstack([row, f, g, t[0]])
c = m[[0, 1]]; k = m.flatten(); c[0] = 5; k[0] = 6; m[[0, 0], [1, 1]] = c[1, :2]; m
c = np.cumsum(m[0]); c /= c[-1]; np.negative(c, out=c); c.sort(); c
c = m.copy(); row = c[1]; c[:] = 0; row[0] = m[1, 1]; c
""".strip().splitlines()


def as_function(program):
    *steps, result = program.split("; ")

    def f(m):
        names = NAMES | {"m": m}
        exec("\n".join(steps), names)
        return np.sum(np.sin(eval(result, names)))

    return f


def differences(f):
    steps = 1e-6 * np.eye(9).reshape(9, 3, 3)
    return np.reshape([(f(M + h) - f(M - h)) / 2e-6 for h in steps], (3, 3))


@pytest.mark.parametrize("program", PROGRAMS)
def test_as_numpy_does_with_no_array_of_scalars(dvl, monkeypatch, program):
    monkeypatch.delattr(views, "scalars")
    f = as_function(program)
    value, gradient = dvl["value-and-gradient"](f)(M)
    assert value == pytest.approx(f(M.copy()))
    np.testing.assert_allclose(gradient, differences(f), rtol=1e-5, atol=1e-6)
    np.testing.assert_allclose(dvl["gradient-f"](f)(M), gradient, atol=1e-10)
    curvature = dvl["derivative"](lambda t: dvl["gradient"](f)(M + t * M.T))(0.0)
    above, below = (dvl["gradient"](f)(M + t * M.T) for t in (1e-7, -1e-7))
    np.testing.assert_allclose(curvature, (above - below) / 2e-7, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize(
    "program",
    [
        "np.add.at(m, ([0, 0], [1, 1]), m[2, 2]); m",
        "np.multiply(m, m, out=m, where=M > 1); m",
        "z = np.zeros(3, m.dtype); z[0] = m.item(4); z + np.linalg.norm(m[0], 1)",
        "c = np.array(m); m[0] = 0; c + np.einsum('ij,jk', m, m)",
    ],
)
def test_by_scalars(dvl, program):
    f = as_function(program)
    np.testing.assert_allclose(dvl["gradient"](f)(M), differences(f), rtol=1e-5, atol=1e-6)


def test_at_a_bound_or_a_knot(dvl):
    assert dvl["gradient"](lambda v: np.clip(v, 0, 1).sum())(np.array([0, 1])).tolist() == [1, 1]
    slopes = dvl["gradient"](lambda v: np.interp(v, [0, 1, 2], [0, 3, 8]).sum())(np.arange(3))
    assert slopes.tolist() == [3, 5, 5]
    with pytest.raises(DvlError, match="rising"):
        dvl["derivative"](lambda x: np.interp(x, [1, 0], [0, 1]))(0.5)


def test_a_joined_vector_is_a_list_to_dvl(dvl):
    dvl["twice"] = lambda v: np.concatenate([v, v])
    gradient = dvl.eval("(gradient (lambda (v) (if (list? (twice v)) (sum (twice v)) 0)))")
    assert gradient(M[0]).tolist() == [2, 2, 2]
