"""The k best layouts of a problem, by whichever engine suits it."""

from __future__ import annotations

import logging
import math
from collections.abc import Sequence

import numpy as np

from orbitmap._arrays import Ints
from orbitmap._errors import InputError
from orbitmap._search.budget import DEFAULT_WORK, Budget
from orbitmap._search.exact.assignment import assign
from orbitmap._search.exact.regions import REGION_ENTRIES, search_regions
from orbitmap._search.exact.rounds import ExactSearch
from orbitmap._search.exact.tables import Tables, entries
from orbitmap._search.line import Line
from orbitmap._search.podium import Outcome, Podium
from orbitmap._search.problem import Problem
from orbitmap._search.scoring import score_layouts
from orbitmap._search.symmetric.shapes import MAX_SHAPES, Program, program_for
from orbitmap._search.symmetric.sweep import sweep, sweep_work

MAX_KEPT = 50_000_000
_BRANCHING_WORK, _BRANCHING_WORK_PER_ENTRY = 2e5, 15.0
_WIDE = 12
_SAME_COST = 1e-13
_log = logging.getLogger(__name__)


def find_best(
    problem: Problem,
    k: int,
    budget: Budget,
    *,
    symmetry: bool = True,
    start: Ints | None = None,
    cutoff: float = math.inf,
    apart: tuple[Sequence[Ints], int] | None = None,
) -> Outcome:
    """The best layouts that cost at most `cutoff`, in their full, unrounded costs.

    Args:
        start: A layout to beat. It comes first unless another is cheaper.
        apart: Groups of vertices, and the number of unused qubits to leave between any two.
    """
    size, problem = problem.size, problem.without_even_edges()
    if size > problem.table.graph.num_qubits or not problem.constant <= min(cutoff, 1e308):
        return Outcome(np.empty((0, size), dtype=np.int32), np.empty(0), cutoff, True)
    if not size:
        return Outcome(np.empty((1, 0), np.int32), np.array([0.0]), 0.0, True)
    room = max(1, MAX_KEPT // (size + 2))
    podium = Podium(min(k, room), size, min(problem.ceiling, cutoff - problem.constant))
    if start is not None:
        podium.add(start[None], score_layouts(problem, start[None], on_grid=True))
    if apart is not None and apart[1] and len(apart[0]) > 1:
        unseen = _pack(problem, *apart, podium, budget, symmetry)
    elif budget.left > DEFAULT_WORK and (line := Line.of(problem)):
        unseen = _solve_line(problem, line, podium, budget, symmetry)
    else:
        unseen = solve(problem, podium, budget, symmetry=symmetry)
    if k > room and podium.full:
        raise InputError(
            f"expected k to be at most {room:,} for a circuit of {size} qubits, got {k:,}; "
            "use iter_layouts with score_layouts to go through more"
        )
    return in_full(problem, podium.outcome(unseen), start, cutoff)


def solve(problem: Problem, podium: Podium, budget: Budget, *, symmetry: bool = False) -> float:
    """Fills the podium, and returns a bound on the layouts not looked at."""
    parts = problem.plan.components
    if not len(problem.edges):
        _log.debug("searching by linear assignment")
        return assign(problem, podium, budget)
    if symmetry and (program := _worthwhile_shapes(problem)) is not None:
        _log.debug("searching by symmetry: %d shapes", len(program.fork))
        return sweep(problem, program, podium, budget)
    if entries(problem) > REGION_ENTRIES:
        if len(parts) > 1:
            return _pack(problem, parts, 0, podium, budget, symmetry)
        _log.debug("searching by branch and bound, region by region")
        return search_regions(problem, podium, budget)
    _log.debug("searching by branch and bound")
    search = ExactSearch(Tables.build(problem), podium)
    search.try_quickly(budget)
    unseen = 0.0
    if len(parts) > 1 and not search.done:
        if len(parts[0]) > _WIDE:
            search.go_on(budget.share(0.1))
        if not search.done and not budget.spent:
            unseen = _pack(problem, parts, 0, podium, budget.share(0.8), symmetry)
    if unseen < podium.threshold:
        search.go_on(budget)
    return max(unseen, search.unseen)


def _solve_line(
    problem: Problem, line: Line, podium: Podium, budget: Budget, symmetry: bool
) -> float:
    """The time beyond the default budget goes to the integer programme."""
    unseen = solve(problem, podium, budget.at_most(DEFAULT_WORK), symmetry=symmetry)
    if unseen < podium.threshold and not budget.spent:
        from orbitmap._search.integer.lines import search_line  # SciPy is slow to import.

        _log.debug("searching by integer programme")
        unseen = max(unseen, search_line(problem, line, podium, budget, by_set=False))
    if unseen < podium.threshold and not budget.spent:  # The solver has given up.
        unseen = max(unseen, solve(problem, podium, budget, symmetry=symmetry))
    return unseen


def _pack(
    problem: Problem,
    parts: Sequence[Ints],
    gap: int,
    podium: Podium,
    budget: Budget,
    symmetry: bool,
) -> float:
    from orbitmap._search.packing.generation import Packing  # SciPy's solvers are slow to import.

    _log.debug("searching by set packing: %d parts", len(parts))

    def solve_part(part: Problem, found: Podium, share: Budget) -> float:
        # Planes are built once per table, which does not pay for a table of passing prices.
        return solve(part, found, share, symmetry=symmetry and part.table is problem.table)

    return Packing(problem, parts, gap, podium, solve_part).run(budget)


def _worthwhile_shapes(problem: Problem) -> Program | None:
    """Shapes grow exponentially with the pattern, and tables with pattern times chip."""
    huge = entries(problem) > REGION_ENTRIES / 20
    if problem.size > (20 if huge else 8):
        return None
    program = program_for(problem, MAX_SHAPES if huge else MAX_SHAPES // 20)
    branching = _BRANCHING_WORK + _BRANCHING_WORK_PER_ENTRY * entries(problem)
    return program if program is not None and sweep_work(problem, program) < branching else None


def in_full(problem: Problem, found: Outcome, start: Ints | None, cutoff: float) -> Outcome:
    if not len(found.costs):
        bound = cutoff if found.optimal else found.lower_bound + problem.constant
        return Outcome(found.layouts, found.costs, bound, found.optimal)
    layouts, costs = found.layouts, score_layouts(problem, found.layouts)
    if start is not None:
        cost = score_layouts(problem, start[None])
        on_grid = score_layouts(problem, start[None], on_grid=True)[0]
        if on_grid == found.costs[0] or cost[0] <= costs[0] * (1 + _SAME_COST):
            others = (layouts != start).any(axis=1)
            layouts = np.vstack([start[None], layouts[others]])[: len(layouts)]
            costs = np.append(cost, costs[others])[: len(layouts)]
    # Ties on the grid may differ in the last digit off it.
    costs = np.maximum.accumulate(costs)
    bound = max(found.lower_bound, problem.floor) * (1 - 1e-12) + problem.constant
    bound = float(costs[0]) if found.optimal else min(bound, float(costs[0]))
    return Outcome(layouts, costs, bound, found.optimal)
