"""Branch and bound for one set of tables: a quick try, then prices, beams and longer tries."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from orbitmap._search.budget import Budget
from orbitmap._search.exact.beam import WORK_PER_STATE, beam_search
from orbitmap._search.exact.bound import WORK_PER_ENTRY, Bound
from orbitmap._search.exact.branch import Branching
from orbitmap._search.exact.prices import Market
from orbitmap._search.exact.tables import Tables
from orbitmap._search.podium import Podium

# This much of the first try is free, so that even `time_limit=0` gives a layout where that is easy.
FREE_WORK = 2e5
FIRST_TRY = 2e6
_FIRST_ROUNDS, _FIRST_WIDTH, _FIRST_WORK = 60, 64, 8e6
_GROWTH = 5
_ROOTS_ROUND, _ROOTS_TRIED = 2, 3


class ExactSearch:
    """Adds what it finds to the podium. `unseen` bounds every layout that it has not looked at."""

    def __init__(self, tables: Tables, podium: Podium, *, rooted: bool = False) -> None:
        self._tables, self._podium = tables, podium
        self._roams = not rooted and bool((tables.plan.twin == 0).any())
        self._bound = Bound.build(tables, tables.site)
        self._market = Market(tables, self._bound)
        self._branching = Branching(tables, self._bound, podium)
        self._round = 0
        self.unseen = self._bound.value

    @property
    def done(self) -> bool:
        return self.unseen >= self._podium.threshold

    def try_quickly(self, budget: Budget) -> None:
        """Small and rigid circuits end here."""
        size = self._bound.down.size
        work = FIRST_TRY * max(1.0, size / 2e4)
        self._note(self._branching.run(work, budget, at_least=FREE_WORK))
        budget.charge(2 * WORK_PER_ENTRY * size)

    def go_on(self, budget: Budget) -> None:
        """Until it is done or the budget is spent. Each round is longer than the last."""
        tables, podium, market = self._tables, self._podium, self._market
        while not self.done and not budget.spent:
            growth = _GROWTH ** min(self._round, 12)
            market.improve(_FIRST_ROUNDS << self._round, podium.threshold, budget.share(0.3))
            self._note(market.best.value)
            if self.done:
                return
            if self._roams and self._round == _ROOTS_ROUND:
                self._try_roots(budget.share(0.6))
            width = min(
                _FIRST_WIDTH * growth, budget.left / (1.3 * WORK_PER_STATE * len(tables.plan))
            )
            beam_search(tables, market.best, max(1, int(width)), podium, budget)
            if self._worth_restarting():
                self._bound = market.best
                self._branching = Branching(tables, self._bound, podium)
            self._note(self._branching.run(_FIRST_WORK * growth, budget))
            budget.charge(_FIRST_WORK / 100)
            self._round += 1

    def _try_roots(self, budget: Budget) -> None:
        """The tree bound sees that a cycle must close only once its first node stands still."""
        tables, priced = self._tables, self._market.best
        bounds = priced.down[0, : tables.num_qubits] - priced.down[0, : tables.num_qubits].min()
        bounds += priced.value
        share, order = budget.share(0.2), np.argsort(bounds, kind="stable").tolist()
        looked_at = []
        for qubit in order:
            if share.spent or bounds[qubit] > self._podium.threshold:
                break
            share.charge(2 * WORK_PER_ENTRY * priced.down.size)
            bounds[qubit] = Bound.build(
                tables, tables.rooted(priced.site, qubit), priced.offset
            ).value
            looked_at.append(qubit)
        for turn, qubit in enumerate(sorted(looked_at, key=bounds.__getitem__)):
            if bounds[qubit] < self._podium.threshold and not budget.spent:
                held = replace(tables, site=tables.rooted(tables.site, qubit))
                search = ExactSearch(held, self._podium, rooted=True)
                search.go_on(budget.share(1 / max(1, _ROOTS_TRIED - turn)))
                bounds[qubit] = max(bounds[qubit], search.unseen)
        self._note(float(bounds.min()))

    def _worth_restarting(self) -> bool:
        gain = self._market.best.value - self._bound.value
        return gain > 0.05 * (self._podium.threshold - self._bound.value) or (
            gain > 0 and not self._podium.full
        )

    def _note(self, unseen: float) -> None:
        if not math.isnan(unseen):
            self.unseen = max(self.unseen, unseen)
