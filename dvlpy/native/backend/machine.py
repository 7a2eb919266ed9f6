"""Making machine code with llvmlite, and calling it."""

from __future__ import annotations

import ctypes
import functools
import struct
import sys
import threading
from collections.abc import Sequence
from typing import Any

from dvlpy.native.backend import llvm
from dvlpy.native.ir.host import Run
from dvlpy.native.ir.program import BIT, DOUBLE, INT64, Atom, Function, type_of
from dvlpy.native.reverse.tapes import FIRST_PLACE

_PYTHON_SYMBOLS = (
    "PyEval_SaveThread",
    "PyEval_RestoreThread",
    "PyErr_CheckSignals",
    "PyObject_CallNoArgs",
    "Py_DecRef",
    "PyMem_RawRealloc",
)
_FORMATS = {DOUBLE: "d", INT64: "q", BIT: "?7x"}
_STACK_MARGIN = 2**16
_LOCK = threading.Lock()
# The machine code releases the GIL itself. Called this way, it can leave an exception set.
_ENTRY = ctypes.PYFUNCTYPE(ctypes.c_int32, ctypes.c_void_p)
_free = ctypes.PYFUNCTYPE(None, ctypes.c_void_p)(("PyMem_RawFree", ctypes.pythonapi))


@functools.cache
def _binding() -> Any:
    import llvmlite.binding as binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    for name in _PYTHON_SYMBOLS:
        binding.add_symbol(
            name, ctypes.cast(getattr(ctypes.pythonapi, name), ctypes.c_void_p).value
        )
    return binding


def optimised(module: llvm.Module) -> tuple[Any, Any]:
    """LLVM's module after its passes, with no fast-math, and the target that it is for."""
    binding = _binding()
    target = binding.Target.from_triple(binding.get_process_triple()).create_target_machine(
        cpu=binding.get_host_cpu_name(),
        features=binding.get_host_cpu_features().flatten(),
        jit=True,
    )
    code = binding.parse_assembly(module.text)
    code.triple, code.data_layout = target.triple, str(target.target_data)
    code.verify()
    options = binding.create_pipeline_tuning_options(speed_level=2)
    options.loop_vectorization = options.loop_unrolling = options.loop_interleaving = False
    passes = binding.create_pass_builder(target, options)
    passes.getModulePassManager().run(code, passes)
    return code, target


def _words(atoms: Sequence[Atom]) -> struct.Struct:
    return struct.Struct("=" + "".join([_FORMATS[type_of(atom)] for atom in atoms]))


class _Stack(threading.local):
    """How far down this thread's stack native recursion may go."""

    @functools.cached_property
    def bounds(self) -> tuple[int, int]:
        """The lowest address to use if that is known, and the most room to take."""
        library = ctypes.CDLL(None) if sys.platform == "linux" else None
        if library is None or not hasattr(library, "pthread_getattr_np"):
            return 0, _STACK_MARGIN
        attributes, lowest, size = (ctypes.c_int64 * 32)(), ctypes.c_size_t(), ctypes.c_size_t()
        if library.pthread_getattr_np(ctypes.c_size_t(threading.get_ident()), attributes):
            return 0, _STACK_MARGIN
        library.pthread_attr_getstack(attributes, ctypes.byref(lowest), ctypes.byref(size))
        library.pthread_attr_destroy(attributes)
        return lowest.value + max(_STACK_MARGIN, min(size.value // 4, 2**21)), 2**28


_STACK = _Stack()


class MachineCode:
    def __init__(self, module: llvm.Module, main: Function) -> None:
        with _LOCK:
            self.engine = _binding().create_mcjit_compiler(*optimised(module))
            self.engine.finalize_object()
            self.entry = _ENTRY(self.engine.get_function_address("run"))
        self.operands, self.results = _words(main.parameters), _words(main.body.results or [])
        self.host_calls = [
            (op.detail, _words(op.operands), _words(op.targets)) for op in module.host_calls
        ]
        self.data = 8 * module.data
        sizes = [words.size for _, *both in self.host_calls for words in both]
        self.context_type = ctypes.c_int64 * (module.data + max([self.operands.size, *sizes]) // 8)
        self.arenas = range(llvm.ARENAS, module.data, 3)

    def call(self, atoms: Sequence[Atom], run: Run) -> tuple[int, Sequence[Any]]:
        """The status, and the results if that is DONE."""
        context, results = self.context_type(), ctypes.create_string_buffer(self.results.size)

        def callback() -> None:
            function, operands, targets = self.host_calls[context[llvm.HOST_CALL]]
            answers = function(run, operands.unpack_from(context, self.data))
            targets.pack_into(context, self.data, *answers)

        self.operands.pack_into(context, self.data, *atoms)
        context[llvm.STACK_FLOOR], context[llvm.STACK_ROOM] = _STACK.bounds
        context[llvm.FUEL] = 10**8
        context[llvm.CALLBACK], context[llvm.RESULTS] = id(callback), ctypes.addressof(results)
        for arena in self.arenas:
            context[arena + 1] = FIRST_PLACE
        try:
            return self.entry(context), self.results.unpack_from(results)
        finally:
            for arena in self.arenas:
                _free(context[arena])
