"""One variable for each qubit and arc. Pieces that hang loose are cut off as they appear.

Every chosen qubit but a root has one chosen arc into it. That leaves cycles apart from the root, so
each set of qubits must also be entered, or hold the root, as much as any of its qubits is chosen.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import rustworkx
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csgraph

from orbitmap._arrays import Bools, Floats
from orbitmap._device.graph import Graph
from orbitmap._search.budget import Budget
from orbitmap._search.podium import Podium
from orbitmap._search.solver import highs, seconds_for

# A proof allows this share of the cost. The solver's own tolerances come to under a tenth of it.
GAP = 1e-9
_SCALE, _FLOW_UNIT, _VIOLATED = 1e7, 1 << 20, 0.02
_WORK_PER_CALL, _RELAXED_WORK, _ROOT_WORK, _NODE_WORK, _FLOW_WORK = 2e6, 2e3, 1.3e5, 2e3, 3e5
_PER_SET, _SHORT = 4, 12
_OPTIMAL, _INFEASIBLE = 0, 2


class Programme:
    """Columns are `chosen`, `root` and `end` by qubit, and then `arcs`. `inf` rules one out.

    Whoever builds it adds the rules of its shape.
    """

    def __init__(
        self, graph: Graph, size: int, chosen: Floats, root: Floats, end: Floats, arcs: Floats
    ) -> None:
        count = graph.num_qubits
        self.tails, self.heads = graph.arcs.tails(), graph.arcs.heads
        self.chosen, self.root, self.end = np.arange(3 * count).reshape(3, count)
        self.arcs = 3 * count + np.arange(len(self.heads))
        costs = np.concatenate([chosen, root, end, arcs])
        self.lowest, self.highest = np.zeros(len(costs)), np.isfinite(costs).astype(float)
        self._costs, self._size = np.nan_to_num(costs, posinf=0.0), size
        self._rows: list[Any] = []
        self._limits: list[Floats] = []
        self.require([(0, self.chosen, 1)], size, size)
        self.require([(0, self.root, 1)], 1, 1)
        back = self.arcs[graph.arcs.reverse]
        each = np.arange(len(self.arcs))
        self.require(
            [(each, self.arcs, 1), (each, back, 1), (each, self.chosen[self.tails], -1)], -1, 0
        )
        self._reverse = graph.arcs.reverse
        for cycle in _short_cycles(graph, np.isfinite(arcs), size):
            self._require_entry(np.isin(self.chosen, cycle), cycle[:: 1 + len(cycle) // 5])

    def require(self, terms: Sequence[tuple[Any, Any, float]], low: float, high: float) -> None:
        """Each term is (rows, columns, coefficient). The rows are new, and numbered from 0."""
        spread = (np.broadcast_arrays(*map(np.asarray, term)) for term in terms)
        rows, columns, values = (
            np.concatenate([a.ravel() for a in part]) for part in zip(*spread, strict=True)
        )
        shape = int(rows.max(initial=0)) + 1, len(self._costs)
        self._rows.append(sparse.csr_array((values.astype(float), (rows, columns)), shape))
        self._limits.append(np.tile([low, high], (shape[0], 1)))

    def root_first(self) -> None:
        """Where there is no end, and any chosen qubit could be the root: let it be the lowest.

        The columns for the end then say whether the root has come yet.
        """
        rows = self.chosen
        self.highest[self.end] = 1
        self.require(
            [(rows, self.end, 1), (rows[1:], self.end[:-1], -1), (rows, self.root, -1)], 0, 0
        )
        self.require([(rows, self.end, 1), (rows, self.chosen, -1)], 0, 1)

    def search(
        self,
        podium: Podium,
        take: Callable[[int, Bools], None],
        budget: Budget,
        *,
        by_set: bool,
    ) -> float:
        """Gives `take` the root and arcs of ever dearer answers. Returns a bound on the others.

        Args:
            by_set: Whether to go on to another set of qubits, or only to other couplers.
        """
        scale = _SCALE / (podium.threshold or 1.0)
        unseen, whole = 0.0, False
        while unseen * (1 + GAP) < podium.threshold and not budget.spent:
            # The solver's first node cannot be limited by a count, only by a clock.
            first_node = _ROOT_WORK * sum(each.nnz for each in self._rows)
            if whole and budget.seconds_left == math.inf and first_node > budget.left:
                break
            answer = self._solve(scale, whole, budget)
            if answer.status == _INFEASIBLE:
                return math.inf
            bound = answer.fun if answer.status == _OPTIMAL and not whole else answer.mip_dual_bound
            unseen = max(unseen, (bound or 0.0) / scale * (1 - GAP / 10))
            if answer.x is None:
                break
            amounts = np.round(answer.x) if whole else answer.x
            if self._cut_off(amounts, budget):
                whole = False
                continue
            if np.abs(amounts - np.round(amounts)).max() > 1e-6:
                whole = True
                continue
            arcs, qubits = amounts[self.arcs] > 0.5, self.chosen[amounts[self.chosen] > 0.5]
            take(int(amounts[self.root].argmax()), arcs)
            if answer.status != _OPTIMAL:
                break
            if by_set:
                self.require([(0, qubits, 1)], 0, self._size - 1)
            else:
                self.require([(0, self.arcs[arcs | arcs[self._reverse]], 1)], 0, arcs.sum() - 1)
            whole = False
        return max(unseen, podium.threshold) if unseen * (1 + GAP) >= podium.threshold else unseen

    def _solve(self, scale: float, whole: bool, budget: Budget) -> Any:
        rows, limits = sparse.vstack(self._rows, format="csr"), np.concatenate(self._limits)
        budget.charge(_WORK_PER_CALL + (_ROOT_WORK if whole else _RELAXED_WORK) * rows.nnz)
        nodes = int(min(budget.left / (_NODE_WORK * rows.nnz), 1e9)) + 1
        answer = highs(
            milp,
            c=self._costs * scale,
            integrality=int(whole),
            bounds=Bounds(self.lowest, self.highest),
            constraints=LinearConstraint(rows, *limits.T),
            options={"mip_rel_gap": 0, "node_limit": nodes, "time_limit": seconds_for(budget)},
        )
        budget.charge((answer.mip_node_count or 0) * _NODE_WORK * rows.nnz)
        return answer

    def _cut_off(self, amounts: Floats, budget: Budget) -> bool:
        """Whether any set was found that is entered too little."""
        sets = list(self._loose_sets(amounts, budget))
        for inside, qubit in sets:
            members = np.flatnonzero(inside & (amounts[self.chosen] > 0.999)).tolist()
            self._require_entry(inside, [*{qubit, *members[:: 1 + len(members) // _PER_SET]}])
        return bool(sets)

    def _require_entry(self, inside: Bools, qubits: Sequence[int]) -> None:
        entering = np.append(self.arcs[inside[self.heads] & ~inside[self.tails]], self.root[inside])
        rows = np.arange(len(qubits))
        self.require([(rows[:, None], entering, 1), (rows, self.chosen[qubits], -1)], 0, math.inf)

    def _loose_sets(self, amounts: Floats, budget: Budget) -> Iterator[tuple[Bools, int]]:
        """By a least cut between the root and each qubit, as near to the qubit as can be."""
        count, chosen = len(self.chosen), amounts[self.chosen]
        room = np.round(_FLOW_UNIT * amounts[np.append(self.arcs, self.root)]).astype(np.int32)
        some = np.flatnonzero(room > 0)
        ends = np.append(self.heads, self.chosen), np.append(self.tails, np.full(count, count))
        # Backwards, so that what the flow leaves within reach is the qubit's own side.
        entries: Any = room[some], (ends[0][some], ends[1][some])
        network: Any = sparse.csr_array(entries, (count + 1, count + 1))
        covered = chosen <= _VIOLATED
        for qubit in np.argsort(-chosen, kind="stable").tolist():
            if covered[qubit]:
                continue
            budget.charge(_FLOW_WORK)
            flow = csgraph.maximum_flow(network, qubit, count)
            if flow.flow_value < _FLOW_UNIT * (chosen[qubit] - _VIOLATED):
                inside = np.zeros(count + 1, dtype=np.bool_)
                rest = (network - flow.flow > 0).astype(np.int8)
                inside[csgraph.breadth_first_order(rest, qubit, return_predecessors=False)] = True
                covered |= inside[:count]
                yield inside[:count], qubit


def _short_cycles(graph: Graph, live: Bools, size: int) -> list[list[int]]:
    """The lattice's cells, which would otherwise be cut off a few at a time."""
    if len(graph.couplers) > 3 * graph.num_qubits:
        return []
    network = rustworkx.PyGraph(multigraph=False)
    network.add_nodes_from(range(graph.num_qubits))
    pairs = np.column_stack([graph.arcs.tails(), graph.arcs.heads])[live].tolist()
    network.add_edges_from_no_data([(a, b) for a, b in pairs])
    cycles: set[tuple[int, ...]] = set()
    for a, b in network.edge_list():
        network.remove_edge(a, b)
        way = rustworkx.dijkstra_shortest_paths(network, a, b)
        if b in way and len(way[b]) <= min(_SHORT, size - 1):
            cycles.add(tuple(sorted(way[b])))
        network.add_edge(a, b, None)
    return [list(each) for each in sorted(cycles)]
