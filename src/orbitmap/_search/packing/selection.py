"""Set packing with SciPy's HiGHS: so many columns of each kind, no two on the same resource."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

from orbitmap._arrays import Floats, Longs
from orbitmap._search.budget import Budget
from orbitmap._search.solver import highs, seconds_for

# Costs are scaled to about this total, which puts the solver's tolerances near rounding error.
_SCALE = 1e6
_WORK_PER_CALL, _RELAXED_WORK, _ROOT_WORK, _NODE_WORK = 3e6, 1500.0, 2e4, 500.0


class Selection:
    """Column j is of kind `kinds[j]` and takes the resources in row j of `footprints`."""

    def __init__(
        self, costs: Floats, kinds: Longs, wanted: Sequence[int], footprints: Any, total: float
    ) -> None:
        self._scale = _SCALE / total
        self._costs, self._wanted = costs * self._scale, np.array(wanted)
        self._resource_count = footprints.shape[1]
        self._resources, rows = np.unique(footprints.indices, return_inverse=True)
        self._takes = sparse.csc_array(
            (np.ones(len(rows)), rows, footprints.indptr), (len(self._resources), len(costs))
        )
        self._is_kind = sparse.csc_array(
            (np.ones(len(costs)), kinds, np.arange(len(costs) + 1)), (len(wanted), len(costs))
        )
        self._banned: list[Longs] = []

    def relax(self, fine: float, budget: Budget) -> tuple[float, Floats, Longs | None] | None:
        """With fractions of columns, and `fine` for each one short.

        Returns the cost, the resources' prices, and the columns if they came out whole.
        """
        budget.charge(_WORK_PER_CALL + _RELAXED_WORK * self._takes.nnz)
        kinds = len(self._wanted)
        answer = highs(
            linprog,
            c=np.append(self._costs, np.full(kinds, fine * self._scale)),
            A_ub=sparse.hstack([self._takes, sparse.csc_array((len(self._resources), kinds))]),
            b_ub=np.ones(len(self._resources)),
            A_eq=sparse.hstack([self._is_kind, sparse.eye_array(kinds)]),
            b_eq=self._wanted,
            options={"time_limit": seconds_for(budget), "presolve": False},
        )
        if answer.status != 0:
            return None
        prices = np.zeros(self._resource_count)
        prices[self._resources] = np.maximum(-answer.ineqlin.marginals, 0) / self._scale
        return answer.fun / self._scale, prices, self._checked(answer.x[: len(self._costs)])

    def solve(self, budget: Budget) -> tuple[Longs | None, float]:
        """The best choice that no earlier call gave, and a bound on all such choices."""
        if (self._is_kind.sum(axis=1) < self._wanted).any():
            return None, math.inf
        size = self._takes.nnz
        # The solver's first node cannot be limited by a count, and grows faster than the problem.
        if float(size) ** 2 > budget.left:
            return None, -math.inf
        budget.charge(_WORK_PER_CALL + _ROOT_WORK * size + float(size) ** 2)
        rules = [
            LinearConstraint(self._takes, ub=1),
            LinearConstraint(self._is_kind, self._wanted, self._wanted),
        ]
        if self._banned:
            banned, each = np.concatenate(self._banned), self._wanted.sum()
            rows = (np.ones(len(banned)), banned, np.arange(0, len(banned) + 1, each))
            shape = (len(self._banned), len(self._costs))
            rules.append(LinearConstraint(sparse.csr_array(rows, shape), ub=each - 1))
        nodes = int(min(budget.left / (_NODE_WORK * size + 1e5), 1e9)) + 1
        answer = highs(
            milp,
            c=self._costs,
            integrality=1,
            bounds=Bounds(0, 1),
            constraints=rules,
            options={"mip_rel_gap": 0, "node_limit": nodes, "time_limit": seconds_for(budget)},
        )
        budget.charge((answer.mip_node_count or 0) * (_NODE_WORK * size + 1e5))
        if answer.status == 2:
            return None, math.inf
        chosen = None if answer.x is None else self._checked(answer.x)
        if chosen is None:
            return None, -math.inf
        self._banned.append(chosen)
        bound = self._costs[chosen].sum() if answer.status == 0 else answer.mip_dual_bound
        return chosen, float(bound) / self._scale

    def _checked(self, amounts: Floats) -> Longs | None:
        whole = (amounts > 0.5).astype(float)
        fits = (self._takes @ whole <= 1).all() and (self._is_kind @ whole == self._wanted).all()
        return np.flatnonzero(whole) if fits else None
