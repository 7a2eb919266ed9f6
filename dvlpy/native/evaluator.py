"""`dvl --jit`: compile each top-level expression, with its float literals left to run time."""

from __future__ import annotations

from dvlpy.errors import Span
from dvlpy.native.builder import Unstageable
from dvlpy.native.jitted import NativeCall, report
from dvlpy.runtime.compiler import closure_class, thunk
from dvlpy.runtime.evaluator import Evaluator, execute
from dvlpy.syntax.tree import Call, Constant, If, Lambda, Let, Node, walk
from dvlpy.values import Value


class JitEvaluator(Evaluator):
    def expression(self, node: Node, span: Span, is_definition: bool = False) -> Value:
        """A definition is often just data or a file, so it is interpreted without a warning."""
        if not isinstance(node, Call | If | Let):
            return execute(node, span)

        def warn(failure: Unstageable) -> None:
            failure.site = failure.site or span
            if not is_definition:
                report(failure)

        return NativeCall(closure_class(thunk(node, span))(), ()).value(warn, _constants(node))


def _constants(root: Node) -> set[Constant]:
    nodes = walk(root)
    for node in nodes:
        nodes += walk(node.body) if isinstance(node, Lambda) else []
    return {
        node for node in nodes if isinstance(node, Constant) and type(node.value) in (float, tuple)
    }
