"""A lab's own table: instruction, qubits, error, and perhaps duration."""

from __future__ import annotations

import re

from orbitmap._readers.calibration import Calibration
from orbitmap._readers.table import Table

_COLUMNS = ("instruction", "qubits", "error", "duration")
_ALIASES = {"cnot": "cx", "readout": "measure", "prx": "r"}


def is_header(keys: set[str]) -> bool:
    return keys.issuperset(_COLUMNS[:3])


def read(table: Table, into: Calibration) -> None:
    for row in table.rows(table.columns(lambda key: key if key in _COLUMNS else None)):
        name, qubits, where = (
            row["instruction"].text.lower(),
            row["qubits"].text,
            row["error"].where,
        )
        name = _ALIASES.get(name, name)
        if re.fullmatch(r"[(\[].*[)\]]|[0-9]+-[0-9]+", qubits):
            qubits = qubits.strip("()[]").replace("-", " ")
        place = tuple(qubits.replace(",", " ").replace(";", " ").split())
        seconds = row["duration"].seconds(1.0) if "duration" in row else None
        if name not in into.times:
            into.add(name, place, row["error"].error(), where)
        elif len(place) != 1 or seconds is None:
            raise row["instruction"].wrong(
                "one qubit, and its time in a duration column, beside it"
            )
        into.add_place(place, where)
        into.add_time(name, place, seconds, where)
    if into.errors:
        into.add_free("rz", "measure")
