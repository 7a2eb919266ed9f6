"""NumPy arrays both ways, and NumPy's functions on perturbed values."""

import numpy as np
import pytest
from scipy import optimize, special

from dvlpy import DvlError

MATRIX = np.array([[2.0, 1.0, 0.5], [0.0, 3.0, 1.0], [1.0, -1.0, 4.0]])
POINT = np.array([0.3, 0.9, 0.5])


def test_a_vector_is_a_list_to_tree_map_and_equal(dvl):
    same = dvl.eval("(lambda (v) (list (equal? v '(-1. 2.)) (tree-map positive? v)))")
    assert same(np.array([-1.0, 2.0])) == [True, [False, True]]


def test_arrays_are_copied_both_ways(dvl):
    given = MATRIX.copy()
    dvl["m"] = given
    given[0, 0] = 99
    dvl["m"][0, 1] = 99
    np.testing.assert_array_equal(dvl["m"], MATRIX)
    assert dvl["transpose"](np.arange(6).reshape(2, 3)).tolist() == [[0, 3], [1, 4], [2, 5]]


@pytest.mark.parametrize("operator", ["gradient", "gradient-f"])
@pytest.mark.parametrize(
    "f",
    [
        "(lambda ((list x y z)) (+ (* x x) (* y y) (* z z)))",
        "(lambda (v) (sum (map square v)))",
        "(lambda (v) (let loop ((v v)) (if (null? v) 0 (+ (square (car v)) (loop (cdr v))))))",
    ],
)
def test_a_vector_is_also_a_list(dvl, operator, f):
    gradient = dvl[operator](dvl.eval(f))(POINT)
    assert type(gradient) is np.ndarray
    np.testing.assert_allclose(gradient, 2 * POINT)


def test_an_empty_vector_is_the_empty_list(dvl):
    assert dvl["null?"](np.array([])) is True
    assert dvl["sum"](np.array([])) == 0


@pytest.mark.parametrize("operator", ["gradient", "gradient-f"])
@pytest.mark.parametrize(
    "f",
    [
        optimize.rosen,
        lambda v: v @ MATRIX @ np.sin(v) + (MATRIX.T @ v).mean() + np.dot(v, v) + v.dot(POINT),
        lambda v: np.sum(np.where(v > 0.4, v**2, -v)) + np.max(v) + np.maximum(v, 0.4).sum(),
        lambda v: np.sum(v[::-1] * v) + (v[1:] - v[:-1]).sum() * v[-1] + v[[0, 0]].sum(),
        lambda v: np.linalg.norm(np.linalg.solve(MATRIX * v, v + 1)) + np.linalg.det(MATRIX + v),
        lambda v: np.prod(v) + np.cumsum(v)[1] + np.outer(v, v).sum() + np.var(v),
        lambda v: np.exp(np.array([v[0], v[1] * v[2]])).sum() + sum(x * x for x in v),
        lambda v: np.concatenate([v, v * v]).sum() + v[v > 0.4].sum() + (v[:, None] * v).sum(),
        lambda v: (special.erf(v) + np.arctan2(v, 2) + np.log10(v) + np.arcsin(v) % 0.4).sum(),
        lambda v: (v[0] * POINT + POINT * v[1] - np.float64(2) * v[2]).reshape(3, 1).T.sum(1)[0],
        lambda v: (
            v.reshape((-1, 1)).transpose((1, 0))[0, 1] + v[v > 9].sum() + np.clip(v, 0, 0.6)[0]
        ),
        lambda v: np.real(np.exp(1j * v[0])) + np.imag(np.exp(1j * v[1])) + np.abs(v[2] + 1j),
    ],
)
def test_numpy_code_is_differentiable(dvl, operator, f):
    expected = [(f(POINT + h) - f(POINT - h)) / 2e-6 for h in 1e-6 * np.eye(3)]
    np.testing.assert_allclose(dvl[operator](f)(POINT), expected, rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize(
    "drop",
    [
        lambda v: np.asarray(v, dtype=float),
        lambda v: np.array([v[0]], dtype=float),
        lambda v: np.float64(v[0]),
        lambda v: v.astype(int),
        lambda v: v.astype(np.float32),
        lambda v: np.zeros(3).__iadd__(v),
        lambda v: np.zeros(3).__setitem__(0, v[0]),
        lambda v: np.zeros(3).__setitem__(slice(None), v),
        lambda v: np.add.at(np.zeros(3), [0, 1, 2], v),
    ],
)
def test_numpy_never_drops_a_derivative(dvl, drop):
    with pytest.raises(DvlError, match="derivative"):
        dvl["gradient"](drop)(POINT)


def test_a_perturbed_array_cannot_be_changed_behind_our_back(dvl):
    def change_under_a_view(v):
        first, _, _ = np.split(v, 3)
        v[0] = 0
        return first[0]

    for change in (lambda v: np.copyto(v, 0.0), change_under_a_view):
        with pytest.raises((DvlError, ValueError), match=r"cannot change|read-only"):
            dvl["gradient"](change)(POINT)


def test_a_later_change_does_not_reach_the_tape(dvl):
    def f(v):
        weights = np.ones(3)
        result = weights @ v
        weights[:] = 0
        return result

    assert dvl["gradient"](f)(POINT).tolist() == [1, 1, 1]


def test_numpy_does_not_take_a_complex_number_for_real(dvl):
    with pytest.raises(DvlError, match="complex"):
        dvl["derivative"](lambda x: np.angle(x + 1j))(1.0)


class Doubling(np.ndarray):
    def __mul__(self, other):
        return 2 * np.asarray(self) * other


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
def test_a_subclass_with_rules_of_its_own_is_refused(dvl):
    matrix = np.matrix(MATRIX)
    for f, point in [
        (lambda m: (matrix * m).sum(), MATRIX),
        (lambda m: (m * matrix).sum(), MATRIX),
        (lambda v: (v[0] * matrix * v[1]).sum(), POINT),
        (lambda v: np.dot(matrix, v).sum(), POINT),
        (lambda v: (v + POINT.view(Doubling)).sum(), POINT),
        (lambda m: (m * m).sum(), matrix),
    ]:
        for operator in ("gradient", "gradient-f"):
            with pytest.raises(DvlError, match="rules of its own"):
                dvl[operator](f)(point)
    assert dvl["det"](matrix) == pytest.approx(np.linalg.det(MATRIX))


def test_other_subclasses_are_right(dvl):
    class Labelled(np.ndarray):
        def __array_finalize__(self, source):
            self.label = "x"

    for plain in (POINT.view(Labelled), POINT.view(np.memmap), np.ma.array(POINT)):
        assert dvl["gradient"](lambda v, w=plain: (v * w).sum())(plain).tolist() == POINT.tolist()
    masked = np.ma.array(POINT, mask=[0, 1, 0])
    assert dvl["gradient"](lambda v: (masked * v).sum())(POINT).tolist() == [0.3, 0, 0.5]
    with pytest.raises(DvlError, match="masked"):
        dvl["gradient"](lambda v: (v * masked).sum())(POINT)
