"""The native libraries that machine code calls: LLVM itself, vector mathematics and BLAS."""

from __future__ import annotations

import ctypes
import functools
from typing import Any

_PYTHON_SYMBOLS = (
    "PyEval_SaveThread",
    "PyEval_RestoreThread",
    "PyErr_CheckSignals",
    "PyObject_CallNoArgs",
    "Py_DecRef",
    "PyMem_RawMalloc",
    "PyMem_RawRealloc",
)
# For each feature of a processor, the letter and the lanes in the names of glibc's functions.
_VECTOR_UNITS = {"avx512f": ("e", 8), "avx2": ("d", 4)}


def _address(function: Any) -> int:
    return ctypes.cast(function, ctypes.c_void_p).value or 0


@functools.cache
def binding() -> Any:
    import llvmlite.binding

    llvmlite.binding.initialize_native_target()
    llvmlite.binding.initialize_native_asmprinter()
    for name in _PYTHON_SYMBOLS:
        llvmlite.binding.add_symbol(name, _address(getattr(ctypes.pythonapi, name)))
    return llvmlite.binding


@functools.cache
def _vector_library() -> ctypes.CDLL | None:
    try:
        return ctypes.CDLL("libmvec.so.1")
    except OSError:
        return None


@functools.cache
def vector_variants(name: str, count: int) -> dict[str, int]:
    """The symbols and lanes of a function's vector forms. With none, loops call the scalar one."""
    features, found = binding().get_host_cpu_features(), {}
    for feature, (letter, lanes) in _VECTOR_UNITS.items():
        symbol = f"_ZGV{letter}N{lanes}{'v' * count}_{name}"
        if features.get(feature) and (function := getattr(_vector_library(), symbol, None)):
            binding().add_symbol(symbol, _address(function))
            found[symbol] = lanes
    return found


@functools.cache
def dgemm() -> int:
    """Its address, from the table by which SciPy lends its BLAS to other compiled code."""
    from scipy.linalg import cython_blas

    capsule = cython_blas.__pyx_capi__["dgemm"]
    name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(
        ("PyCapsule_GetName", ctypes.pythonapi)
    )
    pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", ctypes.pythonapi)
    )
    return int(pointer(capsule, name(capsule)))
