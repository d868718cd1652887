"""Whether a pattern is a chain or a ring that an integer programme can take."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from orbitmap._arrays import Ints
from orbitmap._search.problem import Problem

MAX_QUBITS = 1500
_SHORTEST = 3
# The share of the cost by which inner vertices and edges may differ from the lightest of them.
_UNEVEN = 0.005


@dataclass(frozen=True, eq=False)
class Line:
    """The vertices in order, and the directed edge from each. A ring starts at its odd one."""

    vertices: Ints
    edges: Ints
    closed: bool

    @classmethod
    def of(cls, problem: Problem) -> Line | None:
        size, ends = problem.size, problem.edges.ravel()
        degrees, closed = np.bincount(ends, minlength=size), len(problem.edges) == size
        if size < _SHORTEST or problem.table.graph.num_qubits > MAX_QUBITS or degrees.max() > 2:
            return None
        if len(problem.plan.roots) > 1:
            return None
        weights = problem.vertex_weights
        oddness = np.abs(weights - np.median(weights, axis=0)).sum(axis=1)
        oddness[problem.pins >= 0] = np.inf
        vertices, edges = [int(oddness.argmax() if closed else degrees.argmin())], list[int]()
        while len(edges) < len(problem.edges):
            leaving = np.flatnonzero(ends == vertices[-1]).tolist()
            edges.append(next(each for each in leaving if not edges or each != edges[-1] ^ 1))
            vertices.append(int(ends[edges[-1] ^ 1]))
        line = cls(np.array(vertices[:size], np.int32), np.array(edges, np.int32), closed)
        inner = line.vertices[1 : size - (not closed)]
        by_qubit, by_arc = problem.table.lowest
        extra = sum(
            ((each - each.min(axis=0)) @ lowest).sum()
            for each, lowest in ((weights[inner], by_qubit), (problem.arc_weights[edges], by_arc))
        )
        return None if (problem.pins[inner] >= 0).any() or extra > _UNEVEN * problem.floor else line
