"""A beam search under the priced bound. It finds good layouts and proves nothing."""

from __future__ import annotations

from typing import Any

import numpy as np

from orbitmap._arrays import Floats
from orbitmap._search.budget import Budget
from orbitmap._search.exact.bound import Bound
from orbitmap._search.exact.tables import Tables
from orbitmap._search.podium import Podium

WORK_PER_STATE = 500.0
_WORK_PER_NODE = 1e5
_MAX_CELLS = 30_000_000


def beam_search(tables: Tables, bound: Bound, width: int, podium: Podium, budget: Budget) -> None:
    """Of the states that use the same qubits and have the same open ends, only the best goes on."""
    plan, (starts, heads, _), count = tables.plan, tables.arcs, tables.num_qubits
    width = max(1, min(width, _MAX_CELLS // max(count, 4 * len(plan))))
    child_starts, children = plan.children
    needed_until = np.arange(len(plan))
    for earlier in (plan.parent, plan.twin):
        np.maximum.at(needed_until, earlier[earlier >= 0], np.flatnonzero(earlier >= 0))
    codes = np.random.default_rng(0).integers(1 << 62, size=count + len(plan)) | 1
    least = _least_by_parent(tables, bound)

    at, used = np.empty((1, len(plan)), dtype=np.int32), np.zeros((1, count), dtype=np.bool_)
    paid, hope, code = np.zeros(1), np.array([bound.value]), np.zeros(1, dtype=np.int64)
    for node, (parent, twin) in enumerate(zip(plan.parent, plan.twin, strict=True)):
        if budget.spent or not len(at):
            return
        if parent < 0:
            options = np.argsort(bound.down[node, :count], kind="stable")
            options = options[: max(16 * width // len(at), node + 4)]
            owner = np.repeat(np.arange(len(at)), len(options))
            choice: Any = np.tile(options, len(at))
            qubit, others = choice, hope - bound.down[node, options[0]]
        else:
            origin = at[:, parent]
            degree = starts[origin + 1] - starts[origin]
            owner = np.repeat(np.arange(len(at)), degree)
            choice = np.arange(len(owner)) + (starts[origin] - np.cumsum(degree) + degree)[owner]
            qubit, others = heads[choice], hope - least[node, origin]
        budget.charge(_WORK_PER_NODE + WORK_PER_STATE * max(len(at), len(owner) / 4))
        score = others[owner] + bound.down[node, choice]
        free = qubit == at[owner, twin] if twin >= 0 else ~used[owner, qubit]
        keep = np.flatnonzero(free & (score <= podium.threshold))
        keep = keep[np.argsort(score[keep], kind="stable")[: 3 * width]]

        ends = np.flatnonzero(needed_until[:node] > node)
        state = code + codes[at[:, ends]] @ codes[count + ends]
        state = state[owner[keep]] + codes[qubit[keep]] * (
            1 + codes[count + node] * (needed_until[node] > node)
        )
        keep = keep[np.sort(np.unique(state, return_index=True)[1])[:width]]

        owner, choice, qubit = owner[keep], choice[keep], qubit[keep]
        link = tables.link[node, choice] if parent >= 0 else 0.0
        kids = children[child_starts[node] : child_starts[node + 1]]
        hope = others[owner] + link + (bound.site[node] + least[kids].sum(axis=0))[qubit]
        paid, code = paid[owner] + link + tables.site[node, qubit], code[owner] + codes[qubit]
        at, used = at.take(owner, axis=0), used.take(owner, axis=0)
        at[:, node] = qubit
        used[np.arange(len(at)), qubit] = True
    podium.add(at[:, plan.node_of], paid)


def _least_by_parent(tables: Tables, bound: Bound) -> Floats:
    """(nodes, qubits): the least cost of each subtree, by the qubit of its parent."""
    starts, arcs = tables.arcs.starts, len(tables.arcs.heads)
    least = np.full(tables.site.shape, np.inf)
    coupled = np.flatnonzero(np.diff(starts))
    if len(coupled):
        least[:, coupled] = np.minimum.reduceat(bound.down[:, :arcs], starts[coupled], axis=1)
    return least
