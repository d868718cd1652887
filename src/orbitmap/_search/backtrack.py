"""The general engine: every match of a pattern in any graph, by backtracking."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from orbitmap._arrays import Bools, Floats, Ints, Longs
from orbitmap._device.graph import Graph
from orbitmap._kernel import kernel
from orbitmap._search.plan import Plan
from orbitmap._search.problem import Problem

STEPS_PER_CALL = 4_000_000


class Rules(NamedTuple):
    """Node i may take the qubits of `qubit_masks[qubit_rule[i]]`, over arcs likewise."""

    starts: Ints
    heads: Ints
    parent: Ints
    twin: Ints
    node_of: Ints
    pins: Ints
    qubit_masks: Bools
    qubit_rule: Ints
    arc_masks: Bools
    arc_rule: Ints

    @classmethod
    def of(cls, problem: Problem) -> Rules:
        plan, (live_qubits, live_arcs) = problem.plan, problem.table.live
        qubit_masks, by_vertex = _masks(problem.vertex_weights, live_qubits)
        arc_masks, by_edge = _masks(problem.arc_weights, live_arcs)
        return cls.bare(plan, problem.table.graph)._replace(
            pins=problem.pins[plan.vertex],
            qubit_masks=qubit_masks,
            qubit_rule=by_vertex[plan.vertex],
            arc_masks=arc_masks,
            arc_rule=np.append(by_edge, np.int32(0))[plan.edge],
        )

    @classmethod
    def bare(cls, plan: Plan, graph: Graph) -> Rules:
        """Rules that allow every match."""
        zeros = np.zeros(len(plan), dtype=np.int32)
        return cls(
            *(graph.arcs.starts, graph.arcs.heads, plan.parent, plan.twin, plan.node_of, zeros - 1),
            *(np.ones((1, graph.num_qubits), dtype=np.bool_), zeros),
            *(np.ones((1, len(graph.arcs.heads)), dtype=np.bool_), zeros),
        )


def _masks(weights: Floats, live: Bools) -> tuple[Bools, Ints]:
    kinds: dict[tuple[bool, ...], int] = {}
    rule = [kinds.setdefault(tuple(used), len(kinds)) for used in (weights != 0).tolist()]
    masks = np.ones((max(len(kinds), 1), live.shape[1]), dtype=np.bool_)
    for mask, used in zip(masks, kinds, strict=False):
        for row in np.flatnonzero(used):
            mask &= live[row]
    return masks, np.array(rule, dtype=np.int32)


class Walker:
    """Goes through the matches whose first node is on a qubit in `anchors`, a slice at a time."""

    def __init__(self, rules: Rules, anchors: range) -> None:
        self._rules = rules
        self._state = np.zeros((3, len(rules.parent)), dtype=np.int64)
        self._state[:2, 0] = anchors.start, anchors.stop
        self._depth = np.zeros(1, dtype=np.int64)
        self._used = np.zeros(len(rules.starts), dtype=np.bool_)
        self._nowhere = np.empty((0, len(rules.node_of)), dtype=np.int32)

    @property
    def done(self) -> bool:
        return bool(self._depth[0] < 0)

    def advance(self, out: Ints | None = None, steps: int = STEPS_PER_CALL) -> int:
        """The number of further matches, which go to `out` if given, until that is full."""
        out = self._nowhere if out is None else out
        return _walk(self._rules, self._state, self._depth, self._used, out, steps)


@kernel
def _walk(rules: Rules, state: Longs, depth: Longs, used: Bools, out: Ints, steps: int) -> int:
    starts, heads, parent, twin, node_of, pins, qubit_masks, qubit_rule, arc_masks, arc_rule = rules
    cursor, end, at = state[0], state[1], state[2]
    node, last, found = depth[0], len(parent) - 1, 0
    while node >= 0 and steps > 0:
        steps -= 1
        choice = cursor[node]
        if choice == end[node]:
            node -= 1
            if node >= 0 and twin[node] < 0:
                used[at[node]] = False
            continue
        cursor[node] = choice + 1
        qubit = choice
        if parent[node] >= 0:
            if not arc_masks[arc_rule[node], choice]:
                continue
            qubit = heads[choice]
        if twin[node] >= 0:
            if qubit != at[twin[node]]:
                continue
        elif used[qubit] or not qubit_masks[qubit_rule[node], qubit] or 0 <= pins[node] != qubit:
            continue
        at[node] = qubit
        if node == last:
            found += 1
            if len(out):
                for vertex in range(len(node_of)):
                    out[found - 1, vertex] = at[node_of[vertex]]
                if found == len(out):
                    break
            continue
        used[qubit] = True
        node += 1
        if parent[node] >= 0:
            cursor[node], end[node] = starts[at[parent[node]]], starts[at[parent[node]] + 1]
        elif pins[node] >= 0:
            cursor[node], end[node] = pins[node], pins[node] + 1
        else:
            cursor[node], end[node] = 0, len(starts) - 1
    depth[0] = node
    return found
