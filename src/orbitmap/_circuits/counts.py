"""The counts of joined circuits, taken apart again."""

from __future__ import annotations

import re
import reprlib
from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from typing import Any

from qiskit.circuit import QuantumCircuit

from orbitmap._circuits.join import bit_runs
from orbitmap._errors import InputError


def key_groups(circuit: QuantumCircuit) -> tuple[int, ...]:
    """The sizes of the groups in the keys of a circuit's counts, from the lowest bit up."""
    sizes = tuple(register.size for register in circuit.cregs)
    if sum(sizes) == circuit.num_clbits:
        return sizes
    return tuple(len(run) for _, run in bit_runs(circuit))


def split_counts(
    counts: Mapping[Any, Any], parts: Sequence[tuple[int, ...]]
) -> list[dict[str, Any]]:
    """One dictionary for each of `parts`, which are given by their `key_groups`."""
    if not isinstance(counts, Mapping):
        raise InputError(
            f"expected counts as a mapping from outcomes to numbers, got {type(counts).__name__}; "
            "try result.get_counts(), or result[0].join_data().get_counts() from a Sampler"
        )
    width = sum(map(sum, parts))
    split: list[dict[str, Any]] = [{} for _ in parts]
    for key, count in counts.items():
        if not isinstance(count, Real):
            raise InputError(f"expected a number for outcome {key!r}, got {reprlib.repr(count)}")
        bits, end = _bits(key, width), width
        for groups, tally in zip(parts, split, strict=True):
            words = []
            for size in groups:
                words.append(bits[end - size : end])
                end -= size
            if any(groups):
                outcome = " ".join(reversed(words))
                tally[outcome] = tally.get(outcome, 0) + count
    return split


def _bits(key: object, width: int) -> str:
    bits = key
    if isinstance(bits, str) and re.fullmatch("0x[0-9a-fA-F]+", bits):
        bits = int(bits, 16)
    if isinstance(bits, Integral):
        bits = format(int(bits), f"0{width}b")
    if isinstance(bits, str):
        bits = bits.replace(" ", "")
        if len(bits) == width and not bits.strip("01"):
            return bits
    raise InputError(
        f"expected outcomes of the packed circuit's {width} classical bits, got "
        f"{reprlib.repr(key)}; from a Sampler, pass result[0].join_data().get_counts()"
    )
