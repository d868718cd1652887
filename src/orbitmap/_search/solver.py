"""Calling SciPy's HiGHS, which heeds neither Ctrl-C nor a budget."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from orbitmap._kernel import interruptibly
from orbitmap._search.budget import Budget


def highs(solver: Callable[..., Any], **arguments: Any) -> Any:
    return interruptibly(partial(solver, **arguments))


def seconds_for(budget: Budget) -> float:
    return max(budget.seconds_left, 1e-3)
