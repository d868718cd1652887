"""What a search needs to know of a circuit."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

# An instruction's name, and the pattern vertices that it acts on, in order.
Use = tuple[str, tuple[int, ...]]


@dataclass(frozen=True)
class Pattern:
    """Instruction counts on vertices 0..size-1. Equal patterns have the same best layouts.

    A count may be fractional (a wait) or 0 (a loop that never runs, but must still be runnable).
    """

    size: int
    uses: tuple[tuple[Use, float], ...]

    @classmethod
    def from_counts(cls, size: int, counts: Mapping[Use, float]) -> Pattern:
        return cls(size, tuple(sorted(counts.items())))
