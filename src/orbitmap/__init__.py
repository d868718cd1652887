"""Put a quantum circuit on the best qubits of a chip, with proof."""

from __future__ import annotations

import importlib
import logging
from typing import TYPE_CHECKING, Any

from orbitmap._errors import InputError, NoLayoutError, OrbitmapError, SearchStoppedError

if TYPE_CHECKING:
    from orbitmap._lattice.cell import UnitCell
    from orbitmap._mapping.batch import map_many
    from orbitmap._mapping.compile import map_circuit
    from orbitmap._mapping.device import Device
    from orbitmap._mapping.layouts import (
        Layouts,
        active_qubits,
        all_layouts,
        best_layouts,
        count_layouts,
        iter_layouts,
        score_layouts,
    )
    from orbitmap._mapping.pack import PackResult, pack
    from orbitmap._mapping.qubits import best_chain, best_qubits
    from orbitmap._mapping.ranking import rank_devices
    from orbitmap._mapping.remap import remap
    from orbitmap._mapping.result import Result
    from orbitmap._mapping.subgraphs import match_subgraphs

__version__ = "0.1.0"

__all__ = [
    "Device",
    "InputError",
    "Layouts",
    "NoLayoutError",
    "OrbitmapError",
    "PackResult",
    "Result",
    "SearchStoppedError",
    "UnitCell",
    "active_qubits",
    "all_layouts",
    "best_chain",
    "best_layouts",
    "best_qubits",
    "count_layouts",
    "iter_layouts",
    "map_circuit",
    "map_many",
    "match_subgraphs",
    "pack",
    "rank_devices",
    "remap",
    "score_layouts",
]

# Loaded on first use, so that `orbitmap --help` and Qiskit's plugin scan stay quick.
_HOMES = {
    "Device": "_mapping.device",
    "Layouts": "_mapping.layouts",
    "PackResult": "_mapping.pack",
    "Result": "_mapping.result",
    "UnitCell": "_lattice.cell",
    "active_qubits": "_mapping.layouts",
    "all_layouts": "_mapping.layouts",
    "best_chain": "_mapping.qubits",
    "best_layouts": "_mapping.layouts",
    "best_qubits": "_mapping.qubits",
    "count_layouts": "_mapping.layouts",
    "iter_layouts": "_mapping.layouts",
    "map_circuit": "_mapping.compile",
    "map_many": "_mapping.batch",
    "match_subgraphs": "_mapping.subgraphs",
    "pack": "_mapping.pack",
    "rank_devices": "_mapping.ranking",
    "remap": "_mapping.remap",
    "score_layouts": "_mapping.layouts",
}

logging.getLogger(__name__).addHandler(logging.NullHandler())


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return sorted(__all__)
