"""The compiled extension, and how NumPy arrays are handed to it."""

import functools
from typing import Any

import numpy as np
from _ckmrkit import ffi, lib
from numpy.typing import NDArray

__all__ = ["checked", "ffi", "int32s", "lib", "pointer"]

_C_TYPES = {
    np.dtype(name): ffi.typeof(f"{name}_t[]")
    for bits in (8, 16, 32, 64)
    for name in (f"int{bits}", f"uint{bits}")
} | {np.dtype("float64"): ffi.typeof("double[]"), np.dtype("float32"): ffi.typeof("float[]")}


def pointer(array: NDArray[Any] | None) -> Any:
    """A typed pointer to a contiguous array, so that cffi refuses one of the wrong type."""
    return ffi.NULL if array is None else ffi.from_buffer(_C_TYPES[array.dtype], array)


# The same without a Python call or its check, for int32 arrays that the caller has just made.
int32s = functools.partial(ffi.from_buffer, _C_TYPES[np.dtype("int32")])


def checked(status: int) -> int:
    """The count that a step's C function returned, or its failure as an exception."""
    if status >= 0:
        return status
    if status == lib.CK_STEP_NO_MEMORY:
        raise MemoryError
    raise IndexError("an index given to ckmrkit's C code is out of range")
