"""A chip's costs, stacked for kernels."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orbitmap._arrays import Bools, Bytes, Floats, Ints, Singles
from orbitmap._device.graph import Graph
from orbitmap._lattice.cell import arc_kinds

_ARCS_AT_ONCE = 1 << 16


@dataclass(frozen=True, eq=False)
class Planes:
    """The same costs by place in the lattice, with `inf` where the chip has nothing.

    A plane has one entry per cell, row after row. It needs no border: a shape that runs off one
    side of the box needs a coupler that is not there.

    Attributes:
        costs: One plane per qubit row and site, then one per arc row and kind of arc. An arc is
            stored at the cell that it leaves.
        qubits: (sites, cells): the qubit at each place, or -1.
    """

    costs: Singles
    qubits: Ints
    width: int
    kinds: int

    @cached_property
    def live(self) -> Bytes:
        return np.isfinite(self.costs).view(np.uint8)


@dataclass(frozen=True, eq=False)
class CostTable:
    """One row of costs per instruction. Instructions with equal costs share a row.

    Attributes:
        qubit_costs: (rows, n).
        arc_costs: (rows, arcs).
        qubit_row: The row of each one-qubit instruction; None if it is free on every qubit.
        arc_rows: For each two-qubit instruction, its rows along an arc and against it.
        allowed_row: A row that is `inf` on excluded qubits and 0 elsewhere, if there are any.
    """

    graph: Graph
    qubit_costs: Floats
    arc_costs: Floats
    qubit_row: Mapping[str, int | None]
    arc_rows: Mapping[str, tuple[int, int]]
    allowed_row: int | None

    @classmethod
    def build(
        cls,
        graph: Graph,
        costs: Mapping[str, Floats],
        excluded_qubits: Sequence[int] = (),
        excluded_couplers: Sequence[int] = (),
    ) -> CostTable:
        """From (n,) and (E, 2) costs by instruction."""
        by_qubit: list[Floats] = []
        by_arc: list[Floats] = []
        qubit_row: dict[str, int | None] = {}
        arc_rows = {}
        for name, values in costs.items():
            if values.ndim == 1:
                qubit_row[name] = _row_of(values, by_qubit) if values.any() else None
                continue
            if excluded_couplers:
                values = values.copy()
                values[list(excluded_couplers)] = np.inf
            along = values.ravel()[graph.arc_slots]
            arc_rows[name] = _row_of(along, by_arc), _row_of(along[graph.arcs.reverse], by_arc)
        allowed_row = None
        if excluded_qubits:
            allowed = np.zeros(graph.num_qubits)
            allowed[list(excluded_qubits)] = np.inf
            allowed_row = _row_of(allowed, by_qubit)
        qubit_costs = np.array(by_qubit).reshape(len(by_qubit), graph.num_qubits)
        arc_costs = np.array(by_arc).reshape(len(by_arc), 2 * len(graph.couplers))
        return cls(graph, qubit_costs, arc_costs, qubit_row, arc_rows, allowed_row)

    @cached_property
    def worst_live(self) -> tuple[Floats, Floats]:
        """The highest finite cost in each qubit row, and in each arc row."""
        by_qubit, by_arc = (
            costs.max(axis=1, where=np.isfinite(costs), initial=0.0)
            for costs in (self.qubit_costs, self.arc_costs)
        )
        return by_qubit, by_arc

    @cached_property
    def lowest(self) -> tuple[Floats, Floats]:
        """The lowest cost in each qubit row, and in each arc row; 0 where all is dead."""
        by_qubit, by_arc = (
            np.nan_to_num(costs.min(axis=1, initial=np.inf), posinf=0.0)
            for costs in (self.qubit_costs, self.arc_costs)
        )
        return by_qubit, by_arc

    @cached_property
    def live(self) -> tuple[Bools, Bools]:
        return np.isfinite(self.qubit_costs), np.isfinite(self.arc_costs)

    @cached_property
    def planes(self) -> Planes:
        embedding = self.graph.embedding
        assert embedding is not None
        rows, cols = embedding.shape
        sites, kinds = len(embedding.cell.sites), len(arc_kinds(embedding.cell))
        cells = embedding.rows.astype(np.int64) * cols + embedding.cols
        tails, heads = self.graph.arcs.tails(), self.graph.arcs.heads
        split = len(self.qubit_costs) * sites
        stack = np.full((split + len(self.arc_costs) * kinds, rows * cols), np.inf, np.float32)
        places = embedding.sites.astype(np.int64) * (rows * cols) + cells
        for row, costs in enumerate(self.qubit_costs):
            stack[row * sites :].reshape(-1)[places] = costs
        for start in range(0, len(tails), _ARCS_AT_ONCE):
            some = slice(start, start + _ARCS_AT_ONCE)
            places = embedding.kinds_of(tails[some], heads[some]) * (rows * cols)
            places += cells[tails[some]]
            for row, costs in enumerate(self.arc_costs):
                stack[split + row * kinds :].reshape(-1)[places] = costs[some]
        return Planes(stack, embedding.qubit_planes().reshape(sites, -1), cols, kinds)


def _row_of(values: Floats, rows: list[Floats]) -> int:
    for index, row in enumerate(rows):
        if np.array_equal(row, values):
            return index
    rows.append(values)
    return len(rows) - 1
