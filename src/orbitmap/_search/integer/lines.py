"""Chains and rings. On a grid, the long ones are past what the tree bound can prove."""

from __future__ import annotations

import math

import numpy as np

from orbitmap._arrays import Bools, Floats, Ints
from orbitmap._device.pieces import colours
from orbitmap._search.budget import Budget
from orbitmap._search.exact.tables import mix
from orbitmap._search.integer.programme import Programme
from orbitmap._search.line import Line
from orbitmap._search.podium import Podium
from orbitmap._search.problem import Problem
from orbitmap._search.scoring import score_layouts


def search_line(
    problem: Problem, line: Line, podium: Podium, budget: Budget, *, by_set: bool
) -> float:
    """Returns a bound on the layouts not looked at.

    Inner vertices and edges are priced at the least that any of them pays, so the bound always
    holds. Where they differ, it takes more rounds to reach the best.
    """
    graph, size = problem.table.graph, problem.size
    site = _rounded(problem.vertex_weights[line.vertices], problem.table.qubit_costs, problem)
    for position in np.flatnonzero(problem.pins[line.vertices] >= 0).tolist():
        site[position, np.arange(graph.num_qubits) != problem.pins[line.vertices[position]]] = (
            np.inf
        )
    link = _rounded(problem.arc_weights[line.edges], problem.table.arc_costs, problem).min(axis=0)
    inner = site[1 : size - (not line.closed)].min(axis=0)
    last = np.full_like(inner, np.inf) if line.closed else site[-1]
    # A qubit that only an end can take is chosen for nothing, and must then be one.
    base = np.where(np.isfinite(inner), inner, 0.0)
    programme = Programme(graph, size, base, site[0] - base, last - base, link)
    chosen, root, end, arcs = programme.chosen, programme.root, programme.end, programme.arcs
    roots, ends = [(chosen, root, 1)], [] if line.closed else [(chosen, end, 1)]
    less = (chosen, chosen, -1)
    programme.require([(programme.heads, arcs, 1), *([] if line.closed else roots), less], 0, 0)
    programme.require([(programme.tails, arcs, 1), *ends, less], 0, 0)
    programme.require([*roots, *ends, less], -1, 0)
    if (only := np.flatnonzero(np.isinf(inner))).size:
        rows = np.arange(len(only))
        programme.require(
            [(rows, each[only], sign) for _, each, sign in (*roots, *ends, less)], 0, 0
        )
    even = np.array_equal(link, link[graph.arcs.reverse])
    if line.closed and np.array_equal(site[0], inner):
        programme.root_first()
    colour = colours(graph, np.isfinite(np.minimum(link, link[graph.arcs.reverse])))
    if colour is not None and line.closed and size % 2:
        return math.inf
    if colour is not None and not size % 2:
        programme.require([(0, chosen[colour], 1)], size // 2, size // 2)
        if even and np.array_equal(site[0], last):  # Backwards it is the same.
            programme.highest[root[colour]] = 0

    def take(start: int, used: Bools) -> None:
        after = dict(
            zip(programme.tails[used].tolist(), programme.heads[used].tolist(), strict=True)
        )
        qubits = [start]
        while len(qubits) < size:
            qubits.append(after[qubits[-1]])
        layouts = np.empty((2 * (size if line.closed else 1), size), dtype=np.int32)
        layouts[:, line.vertices] = _ways_round(np.array(qubits, dtype=np.int32), line.closed)
        podium.add(layouts, score_layouts(problem, layouts, on_grid=True))

    return programme.search(podium, take, budget, by_set=by_set)


def _rounded(weights: Floats, costs: Floats, problem: Problem) -> Floats:
    out = np.empty((len(weights), costs.shape[1]))
    mix(weights, costs, problem.rounder, out)
    return out


def _ways_round(qubits: Ints, closed: bool) -> list[Ints]:
    turns = range(len(qubits) if closed else 1)
    return [np.roll(each, turn) for each in (qubits, qubits[::-1]) for turn in turns]
