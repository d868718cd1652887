"""The circuit with no swaps at all. If it fits anywhere, the search finds the best such place."""

from __future__ import annotations

from collections.abc import Iterator

from orbitmap._compile.values import Job, Placement, Prepared, Routing


def unrouted(prepared: Prepared, best: Placement | None, job: Job) -> Iterator[Routing]:
    yield Routing("no routing", prepared.members, prepared.pins, None)
