"""A result as text and as JSON."""

from __future__ import annotations

import math
from typing import Any

from orbitmap._cli.terminal import columns, in_command_words
from orbitmap._device.chip import Chip
from orbitmap._mapping.breakdown import Charge, charges
from orbitmap._mapping.layouts import Layouts
from orbitmap._mapping.result import Result, show_fidelity

_WORST = 5


def as_data(result: Result, circuit: str) -> dict[str, Any]:
    """JSON has no infinity, so the cost of what cannot run is null."""
    label = result.device._chip.label
    data = {
        "circuit": circuit,
        "device": result.device.name,
        "layout": result.layout.tolist(),
        "labels": list(map(label, result.layout.tolist())),
        "cost": _finite(result.cost),
        "fidelity": result.fidelity,
        "readout_cost": result.readout_cost,
        "optimal": result.optimal,
        "lower_bound": result.lower_bound,
        "initial_cost": _finite(result.initial_cost),
        "initial_fidelity": math.exp(-result.initial_cost),
        "error": None if result.error is None else in_command_words(result.error),
    }
    if result.error is not None:
        return data
    found, (starts, ends) = charges(result), result._success().logical_places()
    worst = [
        {
            "instruction": each.instruction,
            "qubits": list(map(label, each.qubits)),
            "count": each.count,
            "error": each.error,
            "cost": each.cost,
        }
        for each in found[:_WORST]
    ]
    places = {"logical_start": list(map(label, starts)), "logical_end": list(map(label, ends))}
    return data | places | {"breakdown": _by_kind(found), "worst": worst}


def as_text(result: Result, circuit: str) -> str:
    rows = [("circuit", circuit), *result._summary().items()]
    if result.cost:
        found, label = charges(result), result.device._chip.label
        shares = (
            f"{kind.replace('_', '-')} {cost / result.cost:.0%}"
            for kind, cost in _by_kind(found).items()
        )
        rows.append(("error from", ", ".join(shares)))
        for index, each in enumerate(found[:_WORST]):
            place = f"{each.instruction} on {'-'.join(map(label, each.qubits))}"
            figures = f"{each.count:.4g} x {each.error:.2e}, {each.cost / result.cost:.0%}"
            rows.append(("" if index else "worst places", f"{place}: {figures}"))
    return columns(rows)


def as_table(heading: str, names: list[str], results: list[Result]) -> str:
    rows = [(heading, "fidelity", "proved", "qubits")]
    for name, result in zip(names, results, strict=True):
        if result.error is None:
            proved, qubits = "yes" if result.optimal else "no", result._summary()["qubits"]
            rows.append((name, show_fidelity(result.cost), proved, qubits))
        else:
            rows.append((name, "-", "-", f"failed: {in_command_words(result.error)}"))
    return columns(rows)


def layout_rows(found: Layouts, chip: Chip) -> list[dict[str, Any]]:
    pairs = zip(found.costs.tolist(), found.layouts.tolist(), strict=True)
    return [
        {"rank": rank, "cost": cost, "fidelity": math.exp(-cost), "layout": layout}
        | {"labels": list(map(chip.label, layout))}
        for rank, (cost, layout) in enumerate(pairs, 1)
    ]


def unproved(found: Layouts) -> str:
    return f"Not proved best: no layout has a fidelity above {show_fidelity(found.lower_bound)}."


def _by_kind(found: list[Charge]) -> dict[str, float]:
    costs = dict.fromkeys(("readout", "two_qubit", "one_qubit"), 0.0)
    for charge in found:
        costs[charge.kind] = costs.get(charge.kind, 0.0) + charge.cost
    return costs


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
