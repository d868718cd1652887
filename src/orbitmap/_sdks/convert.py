"""Which SDK a circuit is from, told without importing any."""

from __future__ import annotations

import importlib
from typing import Any, TypeAlias

from qiskit.circuit import QuantumCircuit

from orbitmap._errors import InputError
from orbitmap._sdks.imported import Imported

# A circuit of Qiskit, Braket, Cirq or pytket.
CircuitLike: TypeAlias = Any
_PACKAGES = {"braket": "amazon-braket-sdk", "cirq": "cirq-core", "pytket": "pytket"}


def sdk_of(circuit: object) -> str | None:
    if isinstance(circuit, QuantumCircuit):
        return "qiskit"
    for kind in type(circuit).__mro__:
        home = kind.__module__.partition(".")[0]
        if home in _PACKAGES and kind.__name__ in ("Circuit", "AbstractCircuit"):
            return home
    return None


def imported(circuit: CircuitLike) -> Imported:
    sdk = sdk_of(circuit)
    if sdk is None:
        raise InputError(
            f"expected a Qiskit QuantumCircuit, or a Braket, Cirq or pytket Circuit, got "
            f"{type(circuit).__name__}; for several circuits use map_many, and for a file load it "
            "with its SDK first"
        )
    if sdk == "qiskit":
        len(circuit.data)  # A lazy one makes its parameters now, and not anew in each worker.
        return Imported(circuit)
    made: Imported = module_for(sdk).read(circuit)
    return made


def module_for(sdk: str) -> Any:
    """It has `read(circuit)` and `write(placed, keys)`."""
    try:
        return importlib.import_module(f"orbitmap._sdks.{sdk}")
    except ImportError as error:
        raise InputError(
            f"to_{sdk} needs the extra `{sdk}`; run: pip install {_PACKAGES[sdk]}"
        ) from error
