"""Cirq's circuits, whose exponents are in half turns."""

from orbitmap._sdks.cirq.reading import read
from orbitmap._sdks.cirq.writing import write

__all__ = ["read", "write"]
