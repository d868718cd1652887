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

# The first try is free of the budget, so that even `time_limit=0` gives a layout where that is easy.
FREE_WORK = 2e5
FIRST_TRY = 2e6
_FIRST_ROUNDS, _FIRST_WIDTH, _FIRST_WORK = 60, 64, 8e6
_GROWTH = 5


class ExactSearch:
    """Adds what it finds to the podium. `unseen` bounds every layout that it has not looked at."""

    def __init__(self, tables: Tables, podium: Podium, budget: Budget) -> None:
        self.tables, self._podium, self._budget = tables, podium, budget
        self._bound = Bound.build(tables, tables.site)
        budget.charge(2 * WORK_PER_ENTRY * self._bound.down.size)
        self.market = Market(tables, self._bound)
        self.unseen = self._bound.value
        self._branching = Branching(tables, self._bound, podium)

    @property
    def done(self) -> bool:
        return self.unseen >= self._podium.threshold

    def try_quickly(self) -> None:
        """Small and rigid circuits end here."""
        work = FIRST_TRY * max(1.0, self._bound.down.size / 2e4)
        self._note(self._branching.run(work, self._budget, at_least=FREE_WORK))

    def set_prices(self, rounds: int = _FIRST_ROUNDS) -> None:
        self.market.improve(rounds, self._podium.threshold, self._budget.share(0.3))
        self._note(self.market.best.value)

    def finish(self) -> None:
        rounds, width, work = _FIRST_ROUNDS, _FIRST_WIDTH, _FIRST_WORK
        while not self.done and not self._budget.spent:
            self.set_prices(rounds)
            if not self.done:
                affordable = self._budget.left / (700 * len(self.tables.plan))
                width = max(1, int(min(width, affordable)))
                beam_search(self.tables, self.market.best, width, self._podium, self._budget)
            if self._worth_restarting():
                self._bound = self.market.best
                self._branching = Branching(self.tables, self._bound, self._podium)
            self._note(self._branching.run(work, self._budget))
            rounds, width, work = 2 * rounds, _GROWTH * width, _GROWTH * work

    def _worth_restarting(self) -> bool:
        gain = self.market.best.value - self._bound.value
        return gain > 0.05 * (self._podium.threshold - self._bound.value) or (
            gain > 0 and not self._podium.full
        )

    def _note(self, unseen: float) -> None:
        if not math.isnan(unseen):
            self.unseen = max(self.unseen, unseen)
