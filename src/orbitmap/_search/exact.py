"""Branch and bound for one set of tables: a quick try, then prices, beams and longer tries."""

from __future__ import annotations

import math

from orbitmap._search.beam import beam_search
from orbitmap._search.bound import WORK_PER_ENTRY, Bound
from orbitmap._search.branch import Branching
from orbitmap._search.budget import Budget
from orbitmap._search.podium import Podium
from orbitmap._search.prices import Market
from orbitmap._search.tables import Tables

# This much of the first try is free, so that even `time_limit=0` gives a layout where that is easy.
FREE_WORK = 2e5
FIRST_TRY = 2e6
_FIRST_ROUNDS, _FIRST_WIDTH, _FIRST_WORK = 60, 64, 8e6
_GROWTH = 5


class ExactSearch:
    """Adds what it finds to the podium. `unseen` bounds every layout that it has not looked at."""

    def __init__(self, tables: Tables, podium: Podium) -> None:
        self._tables, self._podium = tables, podium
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
            width = min(_FIRST_WIDTH * growth, budget.left / (700 * len(tables.plan)))
            beam_search(tables, market.best, max(1, int(width)), podium, budget)
            if self._worth_restarting():
                self._bound = market.best
                self._branching = Branching(tables, self._bound, podium)
            self._note(self._branching.run(_FIRST_WORK * growth, budget))
            budget.charge(_FIRST_WORK / 100)
            self._round += 1

    def _worth_restarting(self) -> bool:
        gain = self._market.best.value - self._bound.value
        return gain > 0.05 * (self._podium.threshold - self._bound.value) or (
            gain > 0 and not self._podium.full
        )

    def _note(self, unseen: float) -> None:
        if not math.isnan(unseen):
            self.unseen = max(self.unseen, unseen)
