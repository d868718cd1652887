"""Array types, and the checks that turn users' values into numbers."""

from __future__ import annotations

import reprlib
from numbers import Real
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from orbitmap._errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.int32]
Longs = NDArray[np.int64]
Bools = NDArray[np.bool_]
Bytes = NDArray[np.uint8]
Singles = NDArray[np.float32]

_Array = TypeVar("_Array", bound=NDArray[Any])


def read_only(array: _Array) -> _Array:
    """A view to hand to users, so that they cannot change what others share."""
    view = array.view()
    view.flags.writeable = False
    return view


def whole_number(value: object, what: str, *, minimum: int) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < minimum:
        raise InputError(
            f"expected {what} to be a whole number of at least {minimum}, got {reprlib.repr(value)}"
        )
    return int(value)


def limit(value: object, what: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not float(value) >= 0:
        raise InputError(f"expected {what} to be a number, 0 or more; got {value!r}")
    return float(value)


def integer_rows(values: object, what: str, *, width: int) -> NDArray[np.integer[Any]]:
    """`values` as an (N, width) integer array, not copied where it already is one."""
    expected = f"expected {what} as integers of shape (N, {width})"
    try:
        rows = np.asarray(values)
    except ValueError as error:
        raise InputError(f"{expected}, got rows of different lengths") from error
    if rows.shape == (0,):
        rows = rows.reshape(0, width)
    if rows.ndim != 2 or rows.shape[1] != width:
        raise InputError(f"{expected}, got shape {rows.shape}")
    if rows.size == 0:
        return rows.astype(np.int32)
    if rows.dtype.kind not in "iu":
        raise InputError(f"{expected}, got values of type {rows.dtype}")
    return rows
