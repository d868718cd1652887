"""The tree bound: the cheapest placement when only near collisions are forbidden.

A child never returns to its grandparent and siblings differ, but other nodes may share a qubit,
and a node need not meet its twin.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from orbitmap._arrays import Floats, Ints, Longs
from orbitmap._device.graph import Arcs
from orbitmap._kernel import int64, kernel, subkernel
from orbitmap._search.exact.tables import Tables

WORK_PER_ENTRY = 4.0
# Siblings are kept apart where trying every way is cheap. Elsewhere each takes its own best arc.
_MAX_SIBLINGS, _MAX_DEGREE = 3, 6


@dataclass(frozen=True, eq=False)
class Bound:
    """Every layout costs at least `offset` plus its cost under `site` and the tables' links.

    Attributes:
        site: The tables' costs by node and qubit, with prices added.
        down: The least cost of a node's subtree, by the arc that reaches it; for a root, by qubit.
        value: No layout costs less.
    """

    site: Floats
    offset: float
    down: Floats
    value: float

    @classmethod
    def build(cls, tables: Tables, site: Floats, offset: float = 0.0) -> Bound:
        plan, count = tables.plan, tables.num_qubits
        down = np.empty((len(plan), max(count, len(tables.arcs.heads))))
        picks = np.empty((2, len(plan)), dtype=np.int64)
        _fold_all(tables.arcs, plan.parent, *plan.children, site, tables.link, down, picks)
        return cls(site, offset, down, offset + down[plan.roots, :count].min(axis=1).sum())

    def placement(self, tables: Tables) -> Longs:
        """The qubit of each node in the placement that attains a finite `value`."""
        plan = tables.plan
        state = np.empty((3, len(plan)), dtype=np.int64)
        state[0, plan.roots] = self.down[plan.roots, : tables.num_qubits].argmin(axis=1)
        state[1, plan.roots] = -1
        _trace(tables.arcs, *plan.children, self.down, state[0], state[1], state[2])
        return state[0]  # type: ignore[no-any-return]


@subkernel
def _assign(down: Floats, kids: Ints, low: int, high: int, banned: int, picks: Longs) -> float:
    """The cheapest way to send the `kids` along arcs `low:high`, other than `banned`."""
    if len(kids) > high - low - (banned >= 0):
        return np.inf
    best = np.inf
    if len(kids) < 2 or len(kids) > _MAX_SIBLINGS or high - low > _MAX_DEGREE:
        best = 0.0
        for index in range(len(kids)):
            row, least = down[kids[index]], np.inf
            for arc in range(low, high):
                if row[arc] < least and arc != banned:
                    least, picks[index] = row[arc], arc
            best += least
        return best
    first, second, third = down[kids[0]], down[kids[1]], down[kids[-1]]
    for a in range(low, high):
        for b in range(low, high):
            if a == b or a == banned or b == banned:  # noqa: SIM109 (a tuple is slower here)
                continue
            both = first[a] + second[b]
            if len(kids) == 2:
                if both < best:
                    best, picks[0], picks[1] = both, a, b
                continue
            for c in range(low, high):
                if both + third[c] < best and c != a and c != b and c != banned:
                    best, picks[0], picks[1], picks[2] = both + third[c], a, b, c
    return best


@kernel
def fold(
    arcs: Arcs,
    site: Floats,
    link: Floats,
    is_root: bool,
    kids: Ints,
    down: Floats,
    out: Floats,
    picks: Longs,
) -> None:
    """One node's row of `down`, from its children's rows."""
    starts, reverse = arcs.starts, arcs.reverse
    if len(kids) == 1 and not is_root:
        row = down[kids[0]]
        for qubit in range(len(site)):
            low, high = np.uint32(starts[qubit]), np.uint32(starts[qubit + 1])
            best = second = np.inf
            for arc in range(low, high):
                second = min(second, max(best, row[arc]))
                best = min(best, row[arc])
            for arc in range(low, high):
                back = np.uint32(reverse[arc])
                out[back] = link[back] + site[qubit] + (second if row[arc] == best else best)
        return
    for qubit in range(len(site)):
        first, end = int64(starts[qubit]), int64(starts[qubit + 1])
        best = _assign(down, kids, first, end, int64(-1), picks[0]) if len(kids) else 0.0
        if is_root:
            out[qubit] = site[qubit] + best
            continue
        for way in range(first, end):
            rest = best
            for index in range(len(kids) if best < np.inf else 0):
                if picks[0, index] == way or len(kids) == end - first:
                    rest = _assign(down, kids, first, end, way, picks[1])
                    break
            out[reverse[way]] = link[reverse[way]] + site[qubit] + rest


@kernel
def _fold_all(
    arcs: Arcs,
    parent: Ints,
    child_starts: Ints,
    children: Ints,
    site: Floats,
    link: Floats,
    down: Floats,
    picks: Longs,
) -> None:
    for node in range(len(parent) - 1, -1, -1):
        kids = children[child_starts[node] : child_starts[node + 1]]
        fold(arcs, site[node], link[node], parent[node] < 0, kids, down, down[node], picks)


@kernel
def _trace(
    arcs: Arcs,
    child_starts: Ints,
    children: Ints,
    down: Floats,
    at: Longs,
    back: Longs,
    picks: Longs,
) -> None:
    for node in range(len(at)):
        kids = children[child_starts[node] : child_starts[node + 1]]
        low, high = int64(arcs.starts[at[node]]), int64(arcs.starts[at[node] + 1])
        _assign(down, kids, low, high, back[node], picks)
        for index in range(len(kids)):
            at[kids[index]] = arcs.heads[picks[index]]
            back[kids[index]] = arcs.reverse[picks[index]]
