"""One circuit on several devices."""

from __future__ import annotations

import logging
from collections.abc import Iterable

from qiskit.circuit import QuantumCircuit

from orbitmap._circuits.pattern import check_circuit
from orbitmap._circuits.readout import ReadoutLike, parse_readout
from orbitmap._compile.values import TRIALS, Effort
from orbitmap._errors import InputError, OrbitmapError
from orbitmap._mapping.compile import map_circuit
from orbitmap._mapping.device import DeviceLike, as_device
from orbitmap._mapping.result import Result, failed

_log = logging.getLogger(__name__)


def rank_devices(
    circuit: QuantumCircuit,
    devices: Iterable[DeviceLike],
    *,
    trials: int = TRIALS,
    seed: int = 0,
    time_limit: float | None = None,
    idle: bool = False,
    readout: ReadoutLike = None,
) -> list[Result]:
    """`map_circuit` on each device, best first.

    A device that cannot run the circuit comes last, with the reason in its result's `error`.
    """
    check_circuit(circuit)
    Effort(trials, seed, time_limit)
    readout = parse_readout(readout, circuit)
    if not isinstance(devices, Iterable) or hasattr(devices, "num_qubits"):
        raise InputError(f"expected a list of devices, got {type(devices).__name__}")
    ranked = []
    for device in [as_device(each, circuit.num_qubits) for each in devices]:
        try:
            result = map_circuit(
                circuit,
                device,
                trials=trials,
                seed=seed,
                time_limit=time_limit,
                idle=idle,
                readout=readout,
            )
        except OrbitmapError as error:
            _log.warning("%s cannot run the circuit: %s", device.name, error)
            result = failed(device, error.with_traceback(None))
        ranked.append(result)
    return sorted(ranked, key=lambda result: result._total)
