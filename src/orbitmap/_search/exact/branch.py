"""Depth-first branch and bound, cheapest bound first."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from orbitmap._arrays import Bools, Bytes, Floats, Ints, Longs
from orbitmap._device.graph import Arcs
from orbitmap._kernel import kernel, subkernel
from orbitmap._search.budget import SLICE, Budget
from orbitmap._search.exact.bound import Bound
from orbitmap._search.exact.tables import Tables
from orbitmap._search.podium import Heap, Podium, offer

WORK_PER_STEP = 12.0
# Steps spent on layouts that can only tie with the best. Uniform chips have no end of those.
TIE_STEPS = 20_000
_MAX_GUARDED_QUBITS = 8192
_SIGHT = 40
_DEPTH, _TIES = range(2)


class _Forest(NamedTuple):
    parent: Ints
    twin: Ints
    node_of: Ints
    child_starts: Ints
    children: Ints
    guard_starts: Ints
    guards: Ints


class _Stack(NamedTuple):
    """By node: its choices in order, and the costs of the nodes before it."""

    choices: Ints
    width: Ints
    cursor: Ints
    at: Ints
    paid: Floats  # the true cost so far
    others: Floats  # the bound on everything but the node's own subtree
    pending: Floats  # the bound on its subtree, as its parent was placed
    used: Bools
    layout: Ints
    progress: Longs


class Branching:
    """One search under one bound, which can pause and go on."""

    def __init__(self, tables: Tables, bound: Bound, podium: Podium) -> None:
        plan, qubits, nodes = tables.plan, tables.num_qubits, len(tables.plan)
        self._tables, self._bound, self._podium = tables, bound, podium
        guard_starts, guards = plan.guards
        guarded = qubits if len(guards) and qubits <= _MAX_GUARDED_QUBITS else 0
        self._forest = _Forest(
            *(plan.parent, plan.twin, plan.node_of, *plan.children),
            *(guard_starts * np.int32(guarded > 0), guards),
        )
        self._nearness = np.zeros((guarded, guarded), dtype=np.uint8)
        self._queue = np.empty(guarded, dtype=np.int32)
        self._heap = Heap.empty(podium.k, len(plan.node_of))
        width, cursor, at = np.zeros((3, nodes), dtype=np.int32)
        paid, others, pending = np.zeros((3, nodes))
        stack = self._stack = _Stack(
            np.empty((nodes, qubits), dtype=np.int32),
            *(width, cursor, at, paid, others, pending),
            np.zeros(qubits, dtype=np.bool_),
            np.empty(len(plan.node_of), dtype=np.int32),
            np.zeros(2, dtype=np.int64),
        )
        by_qubit = bound.down[plan.roots, :qubits]
        stack.choices[plan.roots] = np.argsort(by_qubit, axis=1, kind="stable")
        stack.width[plan.roots] = qubits
        stack.pending[plan.roots] = by_qubit.min(axis=1)
        stack.others[0] = bound.offset + stack.pending[plan.roots[1:]].sum()

    def run(self, work: float, budget: Budget, *, at_least: float = 0.0) -> float:
        """Search on. Returns a bound on every layout not yet seen: `inf` once there is none."""
        tables, bound, stack = self._tables, self._bound, self._stack
        threshold = self._podium.threshold
        while stack.progress[_DEPTH] >= 0:
            steps = int(min(work, SLICE, max(budget.left, at_least)) / WORK_PER_STEP)
            if steps <= 0:
                break
            steps -= _descend(
                *(tables.arcs, self._forest, tables.site, tables.link, bound.site, bound.down),
                *(stack, self._nearness, self._queue, self._heap, threshold, steps),
            )
            budget.charge(steps * WORK_PER_STEP)
            work, at_least = work - steps * WORK_PER_STEP, at_least - steps * WORK_PER_STEP
        layouts, costs = self._heap.contents()
        self._podium.add(layouts, costs)
        nodes = np.flatnonzero((stack.cursor < stack.width)[: stack.progress[_DEPTH] + 1])
        unseen = stack.others[nodes] + bound.down[nodes, stack.choices[nodes, stack.cursor[nodes]]]
        return max(bound.value, float(unseen.min(initial=np.inf)))


@subkernel
def _look_around(arcs: Arcs, source: int, nearness: Bytes, queue: Ints) -> int:
    """Sets `nearness` to `_SIGHT` + 1 less the distance from `source`, where that is positive."""
    nearness[source], queue[0] = _SIGHT + 1, source
    read, written = 0, 1
    while read < written and nearness[queue[read]] > 1:
        qubit = queue[read]
        read += 1
        for arc in range(arcs.starts[qubit], arcs.starts[qubit + 1]):
            if not nearness[arcs.heads[arc]]:
                nearness[arcs.heads[arc]], queue[written] = nearness[qubit] - 1, arcs.heads[arc]
                written += 1
    return written


@kernel
def _descend(
    arcs: Arcs,
    forest: _Forest,
    site: Floats,
    link: Floats,
    priced: Floats,
    down: Floats,
    stack: _Stack,
    nearness: Bytes,
    queue: Ints,
    heap: Heap,
    threshold: float,
    steps: int,
) -> int:
    """Returns the steps that are left."""
    starts, heads = arcs.starts, arcs.heads
    parent, twin, node_of, child_starts, children, guard_starts, guards = forest
    choices, width, cursor, at, paid, others, pending, used, layout, progress = stack
    node, ties = progress[_DEPTH], progress[_TIES]
    if heap.filled[0] == len(heap.costs):
        threshold = min(threshold, heap.costs[0])
    while node >= 0 and steps > 0:
        steps -= 1
        if cursor[node] == width[node]:
            node -= 1
            if node >= 0 and twin[node] < 0:
                used[at[node]] = False
            continue
        choice = choices[node, cursor[node]]
        cursor[node] += 1
        least = others[node] + down[node, choice]
        ties += least == threshold
        if least > threshold or (least == threshold and ties > TIE_STEPS):
            cursor[node] = width[node]
            continue
        qubit, edge_cost = choice, 0.0
        if parent[node] >= 0:
            qubit, edge_cost = heads[choice], link[node, choice]
        elif used[qubit]:
            continue
        too_far = False
        for guard in range(guard_starts[node], guard_starts[node + 1]):
            source = at[guards[guard, 0]]
            if not nearness[source, source]:
                steps -= _look_around(arcs, source, nearness[source], queue)
            too_far |= nearness[source, qubit] + guards[guard, 1] <= _SIGHT
        steps -= (guard_starts[node + 1] - guard_starts[node]) // 2
        if too_far:
            continue
        at[node] = qubit
        cost = paid[node] + edge_cost + site[node, qubit]
        if node == len(parent) - 1:
            if cost <= threshold:
                for vertex in range(len(layout)):
                    layout[vertex] = at[node_of[vertex]]
                threshold = min(threshold, offer(heap, cost, layout))
                steps -= len(layout) // 2
            continue
        total = others[node] + edge_cost + priced[node, qubit]
        for child in children[child_starts[node] : child_starts[node + 1]]:
            best = np.inf
            for arc in range(starts[qubit], starts[qubit + 1]):
                if heads[arc] == at[twin[child]] if twin[child] >= 0 else not used[heads[arc]]:
                    best = min(best, down[child, arc])
            pending[child] = best
            total += best
            steps -= (starts[qubit + 1] - starts[qubit]) // 2
        if total > threshold:
            continue
        used[qubit] = True
        node += 1
        paid[node], others[node], cursor[node] = cost, total - pending[node], 0
        if parent[node] < 0:
            continue
        qubit, listed = at[parent[node]], 0
        for arc in range(starts[qubit], starts[qubit + 1]):
            free = heads[arc] == at[twin[node]] if twin[node] >= 0 else not used[heads[arc]]
            if free and others[node] + down[node, arc] <= threshold:
                place = listed
                while place and down[node, choices[node, place - 1]] > down[node, arc]:
                    choices[node, place] = choices[node, place - 1]
                    place -= 1
                choices[node, place] = arc
                steps -= (listed - place) // 4
                listed += 1
        width[node] = listed
        steps -= (starts[qubit + 1] - starts[qubit]) // 2
    progress[_DEPTH], progress[_TIES] = node, ties
    return steps
