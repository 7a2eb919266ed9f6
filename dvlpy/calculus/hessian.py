"""hessian, from jets or from chunks over a reverse pass, and its product with a vector."""

from __future__ import annotations

from dvlpy.calculus.gradient_f import CHUNK, chunked, reader
from dvlpy.calculus.inputs import Inputs
from dvlpy.calculus.jacobian import by_output, check_size, sweep_each
from dvlpy.calculus.taylor import Tensor, laid_out, tensor_size
from dvlpy.core.ad.forward import push_forward
from dvlpy.core.ad.reverse import Gradient, record
from dvlpy.core.ad.tags import coefficient
from dvlpy.core.ad.tape import TAPE
from dvlpy.core.builtin import builtin
from dvlpy.core.values import Operands, Procedure, Value, make_list, unlist

_JETS_UP_TO = 6  # Beyond this the N^2 terms of a jet tell, and chunks over a reverse pass win.


class Hessian(Tensor):
    __slots__ = ()
    name = "hessian"

    def at(self, f: Value, x: Value) -> Value:
        inputs = Inputs(self.name, x)
        if inputs.count <= _JETS_UP_TO or inputs.has_procedures:
            return super().at(f, x)
        return self.over_reverse(f, inputs)

    def over_reverse(self, f: Value, inputs: Inputs) -> Value:
        """Chunks of directions through one reverse pass of f, with a sweep for each output."""
        check_size(self.name, tensor_size(inputs, 2))
        runs = chunked(_Gradients(f), inputs, CHUNK if inputs.has_arrays else inputs.count)
        result = runs[0][2][0]
        outputs = Inputs(self.name, result)
        check_size(self.name, tensor_size(inputs, 2) * outputs.count)
        gradients = [(tag, keys, unlist(rows)[0]) for tag, keys, (_, rows) in runs]

        def matrix(output: int) -> list[list[Value]]:
            rows = []
            for tag, keys, found in gradients:
                readers = [reader(tag, part) for part in unlist(found[output])[0]]
                rows += [inputs.scalars([read(key) for read in readers]) for key in keys]
            return rows

        def answer(position: int) -> Value:
            slot = next(slot for slot in outputs.slots if slot.position == position)
            matrices = list(map(matrix, slot.indices))
            return laid_out(
                inputs, 2, lambda ij: slot.assemble([m[ij[0]][ij[1]] for m in matrices])
            )

        return by_output(self, f, inputs.x, result, answer)


class _Gradients(Procedure):
    """f's result, for its shape only, paired with the gradient of each scalar in it."""

    __slots__ = ()

    def call(self, operands: Operands) -> Value:
        f, (x,) = self.captured[0], operands
        tape = TAPE.get()(f, x)
        cells, result = record("hessian", tape, f, x)
        rows = sweep_each("hessian", tape, cells, Inputs("hessian", result))
        tape.close()
        return result, make_list(map(make_list, rows))


@builtin(
    "((hessian f) x)",
    "The second derivatives: x, with each number replaced by a row in the shape of x.",
    "((hessian (lambda ((list x y)) (* x x y))) '(3 5)) ===> ((10 6) (6 0))",
    "generic",
)
def _hessian(f: Value, *point: Value) -> Value:
    return Hessian(f, 2, 1).given(point)


class _ProductGradient(Gradient):
    __slots__ = ()
    name = "hessian-vector-product"


@builtin(
    "(hessian-vector-product f x v)",
    "The Hessian of a real-valued f times v, at the cost of a few gradients.",
    "(hessian-vector-product product '(2 3 4) '(1 0 0)) ===> (0 4 3)",
    "generic",
)
def hessian_vector_product(f: Value, x: Value, direction: Value) -> Value:
    tag, result = push_forward(_ProductGradient.name, _ProductGradient(f), x, direction)
    return coefficient(tag, 1, result)
