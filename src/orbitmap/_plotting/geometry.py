"""Where to draw each qubit. Neighbours are about 1 apart."""

from __future__ import annotations

import math

import numpy as np
import rustworkx

from orbitmap._arrays import Floats
from orbitmap._device.graph import Graph
from orbitmap._lattice.families import HEAVY_HEX

_MAX_SPRUNG = 1500


def positions(graph: Graph) -> Floats:
    count = graph.num_qubits
    if graph.embedding is not None:
        places = graph.embedding.positions()
        if graph.embedding.cell is HEAVY_HEX and count <= _MAX_SPRUNG:
            _straighten_tails(graph, places)
    elif len(graph.couplers) and count <= _MAX_SPRUNG:
        places = _sprung(graph)
    else:
        rows, cols = np.divmod(np.arange(count), math.isqrt(count - 1) + 1)
        return np.column_stack([cols, rows]).astype(np.float64)
    ends = places[graph.couplers[:10_000]]
    lengths = np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1)
    unit = float(np.median(lengths)) if lengths.any() else 1.0
    # In a dense graph most couplers are long, and the qubits would be drawn on top of each other.
    return places / (min(unit, 2 * np.ptp(places, axis=0).max() / math.sqrt(count)) or 1.0)


def _straighten_tails(graph: Graph, places: Floats) -> None:
    """The last qubit of a line could as well lie round the corner, but on real chips does not."""
    starts, heads, _ = graph.arcs
    degrees = np.diff(starts)
    for leaf in np.flatnonzero(degrees == 1):
        anchor = heads[starts[leaf]]
        if degrees[anchor] == 2:
            behind = heads[starts[anchor] : starts[anchor + 1]].sum() - leaf
            ahead = 2 * places[anchor] - places[behind]
            if ahead[1] == places[anchor, 1] and (places != ahead).any(axis=1).all():
                places[leaf] = ahead


def _sprung(graph: Graph) -> Floats:
    plain: rustworkx.PyGraph[None, None] = rustworkx.PyGraph()
    plain.add_nodes_from([None] * graph.num_qubits)
    plain.add_edges_from_no_data([(a, b) for a, b in graph.couplers.tolist()])
    layout = rustworkx.spring_layout(plain, seed=0, num_iter=300, repulsive_exponent=3)
    return np.array([layout[qubit] for qubit in range(graph.num_qubits)])
