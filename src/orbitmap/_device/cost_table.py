"""A chip's costs, stacked for kernels."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from orbitmap._arrays import Floats, Ints
from orbitmap._device.graph import Graph
from orbitmap._lattice.cell import arc_kinds


class Planes(NamedTuple):
    """The same costs by place in the lattice, with `inf` where the chip has nothing."""

    qubit_costs: Floats  # (cost rows, sites, rows, cols)
    arc_costs: Floats  # (cost rows, arc kinds, rows, cols), at the cell that the arc leaves
    qubits: Ints  # (sites, rows, cols)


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
    def planes(self) -> Planes:
        embedding = self.graph.embedding
        assert embedding is not None
        rows, cols = embedding.shape
        cells = embedding.rows.astype(np.int64) * cols + embedding.cols
        tails = self.graph.arcs.tails()
        kinds = embedding.kinds_of(tails, self.graph.arcs.heads)
        stacks = []
        for costs, count, places in (
            (self.qubit_costs, len(embedding.cell.sites), embedding.sites * (rows * cols) + cells),
            (self.arc_costs, len(arc_kinds(embedding.cell)), kinds * (rows * cols) + cells[tails]),
        ):
            stack = np.full((len(costs), count, rows, cols), np.inf)
            for planes, row in zip(stack, costs, strict=True):
                planes.reshape(-1)[places] = row
            stacks.append(stack)
        return Planes(stacks[0], stacks[1], embedding.qubit_planes())


def _row_of(values: Floats, rows: list[Floats]) -> int:
    for index, row in enumerate(rows):
        if np.array_equal(row, values):
            return index
    rows.append(values)
    return len(rows) - 1
