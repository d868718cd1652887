"""Chips cut from a lattice, with made-up noise."""

from __future__ import annotations

import numpy as np

from orbitmap._arrays import Floats, whole_number
from orbitmap._device.chip import UNCALIBRATED, Chip, Gate
from orbitmap._device.graph import Graph
from orbitmap._errors import InputError
from orbitmap._lattice.cell import Embedding

NOISE_MODELS = ("gaussian", "random", "uniform")

# The cost at the centre (gaussian), in the median (random) or everywhere (uniform).
_ONE_QUBIT_COST, _TWO_QUBIT_COST, _READOUT_COST = 2.5e-4, 5e-3, 1e-2
_CORNER_TO_CENTRE = 10.0
_LOG_SPREAD = 0.6


def synthetic_chip(name: str, embedding: Embedding, noise: str, seed: int) -> Chip:
    if noise not in NOISE_MODELS:
        raise InputError(f"expected noise to be one of {', '.join(NOISE_MODELS)}; got {noise!r}")
    random = np.random.default_rng(whole_number(seed, "seed", minimum=0))
    graph = Graph.from_pairs(len(embedding.sites), embedding.lattice_couplers(), embedding)
    sizes = (graph.num_qubits, graph.num_qubits, len(graph.couplers))
    if noise == "gaussian":
        by_qubit, by_coupler = _bowl(embedding, graph)
        factors = [by_qubit, by_qubit, by_coupler]
    elif noise == "random":
        factors = [random.lognormal(sigma=_LOG_SPREAD, size=size) for size in sizes]
    else:
        factors = [np.ones(size) for size in sizes]
    one_qubit, readout, two_qubit = (
        -np.expm1(-cost * factor)
        for cost, factor in zip(
            (_ONE_QUBIT_COST, _READOUT_COST, _TWO_QUBIT_COST), factors, strict=True
        )
    )
    gates = {
        "rz": Gate(np.zeros(graph.num_qubits)),
        "sx": Gate(one_qubit),
        "x": Gate(one_qubit),
        "cx": Gate(np.stack([two_qubit, two_qubit], axis=1)),
        "measure": Gate(readout),
    }
    return Chip(name, graph, gates, dict.fromkeys(UNCALIBRATED, 0.0))


def _bowl(embedding: Embedding, graph: Graph) -> tuple[Floats, Floats]:
    """A cost that grows with the squared distance from the centre: a Gaussian in fidelity."""
    places = embedding.positions()
    places -= (places.min(axis=0) + places.max(axis=0)) / 2
    middles = (places[graph.couplers[:, 0]] + places[graph.couplers[:, 1]]) / 2
    by_qubit, by_coupler = (each[:, 0] ** 2 + each[:, 1] ** 2 for each in (places, middles))
    steepness = (_CORNER_TO_CENTRE - 1) / (by_qubit.max() or 1.0)
    return 1 + steepness * by_qubit, 1 + steepness * by_coupler
