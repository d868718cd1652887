"""How long a search may go on."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

from orbitmap._arrays import limit

# Work is counted in units of about a nanosecond on a current core, but never read from a clock.
DEFAULT_WORK = 3e9
# Kernels return after this much, so that Ctrl-C and time limits are noticed.
SLICE = 2e7


class Budget:
    """Counted work, which repeats exactly, or else seconds."""

    def __init__(self, time_limit: float | None = None, work: float = DEFAULT_WORK) -> None:
        seconds = math.inf if time_limit is None else limit(time_limit, "time_limit in seconds")
        self._work = work if time_limit is None else math.inf
        self._deadline = time.monotonic() + seconds
        self._whole: Budget | None = None
        self._paused_at: float | None = None

    def charge(self, work: float) -> None:
        self._work -= work
        if self._whole is not None:
            self._whole.charge(work)

    def grant(self, work: float) -> None:
        """Allow for work that grows with the chip however easy the circuit is."""
        self._work += work

    @property
    def seconds_left(self) -> float:
        return self._deadline - time.monotonic()

    @property
    def left(self) -> float:
        """In units of work."""
        return max(0.0, min(self._work, self.seconds_left * 1e9))

    @property
    def spent(self) -> bool:
        return self.left <= 0

    def paused(self) -> Budget:
        """This budget, with its clock stopped outside `running`."""
        self._paused_at = time.monotonic()
        return self

    @contextmanager
    def running(self) -> Iterator[None]:
        paused_at, self._paused_at = self._paused_at, None
        if paused_at is not None:
            self._deadline += time.monotonic() - paused_at
        try:
            yield
        finally:
            self._paused_at = paused_at and time.monotonic()

    def share(self, fraction: float) -> Budget:
        """A part of what is left. What it is charged, this budget is charged too."""
        part = Budget(work=self._work * fraction)
        part._deadline = time.monotonic() + self.seconds_left * fraction
        part._whole = self
        return part

    def at_most(self, work: float) -> Budget:
        part = self.share(1.0)
        part._work = min(part._work, work)
        return part
