"""The costs of many layouts at once (the paper's Algorithm 2)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from orbitmap._arrays import Floats, Ints
from orbitmap._kernel import in_threads, kernel
from orbitmap._search.problem import Problem

BLOCK = 512
_ENTRIES_PER_JOB = 1 << 19
_PAIRWISE_UP_TO = 12


class Scorer(NamedTuple):
    """A problem as kernels take it."""

    starts: Ints
    heads: Ints
    qubit_costs: Floats
    arc_costs: Floats
    vertex_weights: Floats
    edges: Ints
    arc_weights: Floats

    @classmethod
    def of(cls, problem: Problem) -> Scorer:
        table, arcs = problem.table, problem.table.graph.arcs
        return cls(
            arcs.starts,
            arcs.heads,
            table.qubit_costs,
            table.arc_costs,
            problem.vertex_weights,
            problem.edges,
            problem.arc_weights,
        )


def score_layouts(problem: Problem, layouts: Ints, *, on_grid: bool = False) -> Floats:
    """`layouts` must hold valid qubits. `on_grid` gives the costs that searches compare."""
    layouts = np.require(layouts, np.int32, ["C", "W"])
    costs = np.empty(len(layouts))
    scorer, rounder = Scorer.of(problem), problem.rounder if on_grid else 0.0
    step = BLOCK * max(1, _ENTRIES_PER_JOB // (BLOCK * max(problem.size, 1)))

    def score(start: int) -> None:
        rows, out = layouts[start : start + step], costs[start : start + step]
        add_up(scorer, rounder, rows, out, np.empty(BLOCK), np.empty(BLOCK, dtype=np.int32))
        wide = problem.size > _PAIRWISE_UP_TO
        seen = np.zeros(problem.table.graph.num_qubits if wide else 0, dtype=np.int32)
        _reject_repeats(rows, out, seen)

    in_threads(score, range(0, len(layouts), step))
    for vertex in np.flatnonzero(problem.pins >= 0):
        costs[layouts[:, vertex] != problem.pins[vertex]] = np.inf
    if problem.constant and not on_grid:
        costs += problem.constant
    return costs


@kernel
def add_up(
    scorer: Scorer, rounder: float, layouts: Ints, out: Floats, term: Floats, index: Ints
) -> None:
    """One vertex or edge at a time over a block of layouts, which keeps the loops simple."""
    starts, heads, qubit_costs, arc_costs, vertex_weights, edges, arc_weights = scorer
    size = len(vertex_weights)
    for first in range(0, len(layouts), BLOCK):
        block, total = layouts[first : first + BLOCK], out[first : first + BLOCK]
        count = len(block)
        for i in range(count):
            total[i] = 0.0
        for part in range(size + len(edges)):
            if part < size:
                weights, costs = vertex_weights[part], qubit_costs
                for i in range(count):
                    index[i], term[i] = block[i, part], 0.0
            else:
                weights, costs = arc_weights[2 * (part - size)], arc_costs
                a, b = np.uint32(edges[part - size, 0]), np.uint32(edges[part - size, 1])
                for i in range(count):
                    tail, head, found = np.uint64(block[i, a]), block[i, b], -1
                    for arc in range(starts[tail], starts[tail + np.uint64(1)]):
                        if heads[np.uint32(arc)] == head:
                            found = arc
                            break
                    index[i], term[i] = max(found, 0), np.inf if found < 0 else 0.0
            for row in range(len(weights) if costs.shape[1] else 0):
                weight, values = weights[row], costs[row]
                if weight != 0:
                    for i in range(count):
                        term[i] += weight * values[np.uint32(index[i])]
            for i in range(count):
                total[i] += (term[i] + rounder) - rounder


@kernel
def _reject_repeats(layouts: Ints, out: Floats, seen: Ints) -> None:
    count, size = layouts.shape
    if len(seen):
        for i in range(count):
            for vertex in range(size):
                if seen[layouts[i, vertex]] == i + 1:
                    out[i] = np.inf
                seen[layouts[i, vertex]] = i + 1
        return
    for first in range(0, count, BLOCK):
        block, total = layouts[first : first + BLOCK], out[first : first + BLOCK]
        for a in range(size):
            for b in range(a):
                for i in range(len(block)):
                    if block[i, a] == block[i, b]:
                        total[i] = np.inf
