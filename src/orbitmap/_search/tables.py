"""A problem written out in full, node by qubit and node by arc, on a chip or a part of one."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from orbitmap._arrays import Floats, Ints, Longs
from orbitmap._device.graph import Arcs
from orbitmap._errors import InputError
from orbitmap._kernel import kernel
from orbitmap._search.plan import Plan
from orbitmap._search.problem import Problem

MAX_ENTRIES = 60_000_000


@dataclass(frozen=True, eq=False)
class Tables:
    """Costs on the problem's grid, with qubits numbered by their place in `qubits`.

    Attributes:
        site: (nodes, qubits): the cost of a node on a qubit; 0 for one with a twin.
        link: (nodes, arcs): the cost of the edge from its parent on an arc; 0 for a root.
    """

    plan: Plan
    arcs: Arcs
    qubits: Longs
    site: Floats
    link: Floats
    rounder: float

    @classmethod
    def build(cls, problem: Problem, qubits: Longs | None = None) -> Tables:
        """`qubits`, ascending, is the part of the chip to use."""
        plan, table = problem.plan, problem.table
        arcs, qubit_costs, arc_costs = table.graph.arcs, table.qubit_costs, table.arc_costs
        if qubits is None:
            qubits = np.arange(table.graph.num_qubits)
        else:
            arcs, kept = table.graph.induced(qubits)
            qubit_costs, arc_costs = qubit_costs.take(qubits, axis=1), arc_costs.take(kept, axis=1)
        if (entries := len(plan) * max(len(arcs.heads), len(qubits))) > MAX_ENTRIES:
            raise InputError(
                f"expected the circuit's qubits and pairs times the couplers within their reach to "
                f"be at most {MAX_ENTRIES:,}, got {entries:,}; split the circuit"
            )
        vertex_weights, arc_weights = node_weights(problem, plan)
        site, link = np.empty((len(plan), len(qubits))), np.empty((len(plan), len(arcs.heads)))
        mix(vertex_weights, qubit_costs, problem.rounder, site)
        mix(arc_weights, arc_costs, problem.rounder, link)
        for vertex in np.flatnonzero(problem.pins >= 0):
            pinned, node = qubits == problem.pins[vertex], plan.node_of[vertex]
            site[node, ~pinned] = np.inf
            site[np.ix_(plan.node_of[plan.node_of != node], pinned)] = np.inf
        return cls(plan, arcs, qubits, site, link, problem.rounder)

    def on_chip(self, layouts: Ints) -> Ints:
        return self.qubits[layouts].astype(np.int32)


def node_weights(problem: Problem, plan: Plan) -> tuple[Floats, Floats]:
    """Each node's weights on the rows of qubit costs, and on the rows of arc costs."""
    no_edge = np.zeros((1, problem.arc_weights.shape[1]))
    by_arc = np.concatenate([problem.arc_weights, no_edge])[plan.edge]
    return problem.vertex_weights[plan.vertex] * (plan.twin < 0)[:, None], by_arc


@kernel
def mix(weights: Floats, costs: Floats, rounder: float, out: Floats) -> None:
    """`weights @ costs` on the grid, where a weight of 0 also cancels `inf`."""
    for node in range(len(weights)):
        total = out[node]
        for i in range(len(total)):
            total[i] = 0.0
        for row in range(len(costs)):
            weight, values = weights[node, row], costs[row]
            if weight != 0:
                for i in range(len(total)):
                    total[i] += weight * values[i]
        for i in range(len(total)):
            total[i] = (total[i] + rounder) - rounder
