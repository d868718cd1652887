"""JSON whose values know where they are, so that each mistake can be named."""

from __future__ import annotations

import json
import reprlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from orbitmap._errors import InputError

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ns": 1e-9}


@dataclass(frozen=True)
class Node:
    """A missing key gives a node whose `value` is None, and so does null."""

    value: Any
    file: str
    path: str = ""

    @classmethod
    def parse(cls, text: str, file: str) -> Node:
        try:
            value = json.loads(text)
            if isinstance(value, str):  # Braket's are often saved as one string.
                value = json.loads(value)
        except json.JSONDecodeError as error:
            raise InputError(
                f"{file}, line {error.lineno}: broken JSON at column {error.colno}: {error.msg}"
            ) from error
        except (RecursionError, ValueError) as error:
            raise InputError(f"{file}: the JSON is too deep, or has a number too long") from error
        return cls(value, file)

    @property
    def where(self) -> str:
        return f"{self.file}, at {self.path.lstrip('.') or 'the top'}"

    def wrong(self, expected: str) -> InputError:
        got = "nothing" if self.value is None else reprlib.repr(self.value)
        return InputError(f"{self.where}: expected {expected}, got {got}")

    def __getitem__(self, key: str) -> Node:
        if not isinstance(self.value, dict | None):
            raise self.wrong("an object")
        return Node((self.value or {}).get(key), self.file, f"{self.path}.{key}")

    def __iter__(self) -> Iterator[Node]:
        if not isinstance(self.value, list | None):
            raise self.wrong("a list")
        for index, item in enumerate(self.value or ()):
            yield Node(item, self.file, f"{self.path}[{index}]")

    def items(self) -> list[tuple[str, Node]]:
        if not isinstance(self.value, dict | None):
            raise self.wrong("an object")
        return [(key, self[key]) for key in self.value or ()]

    def text(self, default: str | None = None) -> str:
        value = default if self.value is None else self.value
        if not isinstance(value, str):
            raise self.wrong("text")
        return value.encode(errors="replace").decode()

    def label(self) -> str:
        if type(self.value) is int or (type(self.value) is float and self.value.is_integer()):
            return str(int(self.value))
        return self.text()

    def labels(self) -> tuple[str, ...]:
        return tuple(each.label() for each in self)

    def number(self) -> float | None:
        if self.value is None:
            return None
        if type(self.value) not in (int, float) or not -1e300 < self.value < 1e300:
            raise self.wrong("a finite number")
        return float(self.value)

    def time(self) -> float | None:
        """NaN, as pandas writes for a time that was not measured, is None too."""
        return None if self.value != self.value else self.number()

    def infidelity(self) -> float | None:
        fidelity = self.number()
        if fidelity is not None and not 0 <= fidelity <= 1:
            raise self.wrong("a fidelity between 0 and 1")
        return None if fidelity is None else 1 - fidelity

    def seconds(self, default_unit: str) -> float | None:
        """From an object with a `value` and a `unit`."""
        value, unit = self["value"].time(), self["unit"].text("").lower() or default_unit
        if unit not in SECONDS:
            raise self["unit"].wrong("a unit of time")
        return None if value is None else value * SECONDS[unit]
