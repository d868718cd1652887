"""Tables that the layers above work out from a chip, made once for each chip."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from orbitmap._device.chip import Chip

_Value = TypeVar("_Value")
_derived: WeakKeyDictionary[Chip, dict[Any, Any]] = WeakKeyDictionary()


def derived(chip: Chip, make: Callable[..., _Value], *arguments: Hashable) -> _Value:
    """`make(chip, *arguments)`, kept as long as the chip lives. It must not refer to the chip."""
    known, key = _derived.setdefault(chip, {}), (make, *arguments)
    if key not in known:
        known[key] = make(chip, *arguments)
    return known[key]  # type: ignore[no-any-return]
