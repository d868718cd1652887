"""The general engine: every match of a pattern in any graph, by backtracking."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from orbitmap._arrays import Bools, Floats, Ints, Longs
from orbitmap._device.graph import Graph
from orbitmap._kernel import int64, kernel
from orbitmap._search.plan import Plan
from orbitmap._search.problem import Problem

STEPS_PER_CALL = 8_000_000
_CURSOR, _END, _AT, _VERTEX, _PARENT, _TWIN, _PIN, _PLAIN = range(8)
_NONE = 2**32 - 1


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
        nodes, size = len(rules.parent), len(rules.node_of)
        # One row for each node, and padding so that two threads' rows never share a cache line.
        self._state = np.zeros((nodes + 4, 8), dtype=np.uint32)[2:-2]
        self._state[0, :2] = anchors.start, anchors.stop
        self._state[:, _VERTEX] = size
        self._state[rules.node_of, _VERTEX] = np.arange(size)
        self._state[:, _PARENT], self._state[:, _TWIN] = rules.parent, rules.twin
        self._state[:, _PIN] = rules.pins
        # Most nodes have a parent, and no twin, pin or dead part to look out for.
        plain = np.array([mask.all() for mask in rules.qubit_masks])[rules.qubit_rule]
        plain &= np.array([mask.all() for mask in rules.arc_masks])[rules.arc_rule]
        self._state[:, _PLAIN] = plain & (rules.parent >= 0) & (rules.twin < 0) & (rules.pins < 0)
        self._layout = np.zeros(size + 33, dtype=np.int32)[16:-16]
        self._degree = int(np.diff(rules.starts).max(initial=0))
        self._depth = np.zeros(1, dtype=np.int64)
        self._used = np.zeros(len(rules.starts), dtype=np.bool_)
        self._nowhere = np.empty((0, size), dtype=np.int32)

    @property
    def done(self) -> bool:
        return bool(self._depth[0] < 0)

    def advance(self, out: Ints | None = None, steps: int = STEPS_PER_CALL) -> int:
        """The number of further matches, which go to `out` if given, until that is full."""
        out = self._nowhere if out is None else out
        return _walk(
            self._rules,
            self._state,
            self._layout,
            self._depth,
            self._used,
            out,
            self._degree,
            steps,
        )


@kernel
def _walk(
    rules: Rules,
    state: Any,
    layout: Ints,
    depth: Longs,
    used: Bools,
    out: Ints,
    degree: int,
    steps: int,
) -> int:
    """Indices are unsigned, which spares Numba a check for negative ones at each use."""
    starts, heads = rules.starts, rules.heads
    node, last, found, leaf = depth[0], len(state) - 1, 0, state[-1]
    while node >= 0 and steps > 0:
        row = state[np.uint32(node)]
        choice, end, deeper = int64(row[_CURSOR]), int64(row[_END]), False
        steps -= 1 + end - choice if row[_PLAIN] else 1
        while choice < end:
            if row[_PLAIN]:
                qubit = np.uint32(heads[np.uint32(choice)])
                fits = not used[qubit]
            else:
                qubit = np.uint32(choice if row[_PARENT] == _NONE else heads[choice])
                fits = row[_PARENT] == _NONE or rules.arc_masks[rules.arc_rule[node], choice]
                if row[_TWIN] != _NONE:
                    fits &= qubit == state[row[_TWIN], _AT]
                else:
                    fits &= rules.qubit_masks[rules.qubit_rule[node], qubit] and not used[qubit]
                    fits &= row[_PIN] == _NONE or row[_PIN] == qubit
                steps -= 1
            choice += 1
            if node == last and not len(out):
                found += fits
            elif fits:
                layout[row[_VERTEX]] = qubit
                if node == last - 1 and leaf[_PLAIN] and not 0 < len(out) <= found + degree:
                    # Most visits are to the last node, so it gets a loop without bookkeeping.
                    row[_AT] = qubit
                    base = state[leaf[_PARENT], _AT]
                    for arc in range(starts[base], starts[base + np.uint32(1)]):
                        other = np.uint32(heads[np.uint32(arc)])
                        fits = (other != qubit) & (not used[other])
                        if len(out) and fits:
                            layout[leaf[_VERTEX]] = other
                            for vertex in range(out.shape[1]):
                                out[np.uint64(found), vertex] = layout[vertex]
                        found += fits
                        steps -= 1
                    continue
                if node < last:
                    deeper = True
                    break
                for vertex in range(out.shape[1]):
                    out[np.uint64(found), vertex] = layout[vertex]
                found += 1
                if found == len(out):
                    row[_CURSOR], depth[0] = choice, node
                    return found
        if not deeper:
            node -= 1
            if node >= 0 and state[np.uint32(node), _TWIN] == _NONE:
                used[state[np.uint32(node), _AT]] = False
            continue
        row[_CURSOR], row[_AT], used[qubit] = choice, qubit, True
        node += 1
        row = state[np.uint32(node)]
        if row[_PARENT] != _NONE:
            qubit = state[row[_PARENT], _AT]
            row[_CURSOR], row[_END] = starts[qubit], starts[qubit + np.uint32(1)]
        elif row[_PIN] != _NONE:
            row[_CURSOR], row[_END] = row[_PIN], row[_PIN] + 1
        else:
            row[_CURSOR], row[_END] = 0, len(starts) - 1
    depth[0] = node
    return found
