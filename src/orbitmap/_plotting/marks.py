"""What a picture points out on a chip."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Marks:
    chosen: Sequence[int] = ()
    couplers: Sequence[tuple[int, int]] = ()
    before: Sequence[int] = ()
