"""Prices that lift the tree bound (Lagrangian relaxation, by subgradient steps).

A qubit's price is charged for each use and refunded once, so sharing a qubit costs. A closing edge
pays a toll where it ends and its twin is refunded the toll where it stands, so missing costs.
Neither changes the cost of a real layout upwards, so any prices give a valid bound.
"""

from __future__ import annotations

import numpy as np

from orbitmap._search.budget import Budget
from orbitmap._search.exact.bound import WORK_PER_ENTRY, Bound
from orbitmap._search.exact.tables import Tables

_WORK_PER_ROUND = 5e4
_MEMORY = 0.7
_PATIENCE = 12
_SHRINK = 0.6
_SMALLEST_PACE = 1e-3


class Market:
    """`best` is the highest bound so far."""

    def __init__(self, tables: Tables, unpriced: Bound) -> None:
        self._tables = tables
        self._leaves = np.flatnonzero(tables.plan.twin >= 0)
        self._twins = tables.plan.twin[self._leaves]
        # Row 0 has the qubit prices, and the others the tolls of each closing edge.
        self._prices = np.zeros((1 + len(self._leaves), tables.num_qubits))
        self._heading = np.zeros_like(self._prices)
        self._pace, self._stalled = 1.0, 0
        self._current = self.best = unpriced

    def improve(self, rounds: int, threshold: float, budget: Budget) -> None:
        """Steer the bound towards `threshold`, the cost of a known layout if there is one."""
        for _ in range(rounds):
            if self.best.value >= threshold or self._pace < _SMALLEST_PACE or budget.spent:
                return
            budget.charge(_WORK_PER_ROUND + WORK_PER_ENTRY * self.best.down.size)
            self._step(threshold)
            self._stalled += 1
            if self._current.value > self.best.value:
                self.best, self._stalled = self._current, 0
            elif self._stalled >= _PATIENCE:
                self._pace, self._stalled = self._pace * _SHRINK, 0

    def _step(self, threshold: float) -> None:
        tables = self._tables
        at = self._current.placement(tables)
        slope = np.zeros_like(self._prices)
        slope[0] = np.bincount(at[tables.plan.node_of], minlength=tables.num_qubits) - 1
        if len(self._leaves):
            rows = np.arange(1, len(slope))
            slope[rows, at[self._leaves]] += 1
            slope[rows, at[self._twins]] -= 1
        heading = self._heading = _MEMORY * self._heading + (1 - _MEMORY) * slope
        heading[0, (self._prices[0] <= 0) & (heading[0] < 0)] = 0
        length = float(np.square(heading).sum())
        if length < 1e-12:
            self._pace = 0.0
            return
        target = min(threshold, 1.5 * self.best.value) if self.best.value > 0 else threshold
        gap = target - self.best.value
        prices = self._prices + heading * (self._pace * (1 - _MEMORY) * gap / length)
        np.maximum(prices[0], 0, out=prices[0])
        prices = self._prices = (prices + 1.5 * tables.rounder) - 1.5 * tables.rounder
        site = tables.site + prices[0]
        if len(self._leaves):
            site[self._leaves] = prices[1:]
            np.subtract.at(site, self._twins, prices[1:])
        self._current = Bound.build(tables, site, -float(prices[0].sum()))
