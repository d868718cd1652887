"""The circuit with no swaps at all. If it fits anywhere, the search finds the best such place."""

from __future__ import annotations

from collections.abc import Iterator

from orbitmap._circuits.natives import entangler_sets, needs_routing
from orbitmap._compile.sources.patches import Health, live_parts
from orbitmap._compile.values import HUGE, Job, Placement, Prepared, Routing
from orbitmap._device.derived import derived

_REGION = 200


def unrouted(prepared: Prepared, best: Placement | None, job: Job) -> Iterator[Routing]:
    chip, region = job.model.whole_chip, None
    if chip.num_qubits > HUGE and prepared.width and not prepared.pins and needs_routing(chip):
        parts = live_parts(prepared, job, derived(chip, entangler_sets)[0], Health.ANY_GATE)
        region = next(parts.regions(max(_REGION, 4 * prepared.width)), None)
    yield Routing("no routing", prepared.members, prepared.pins, None, region=region)
