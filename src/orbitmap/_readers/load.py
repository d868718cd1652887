"""Telling a calibration file's format from its content."""

from __future__ import annotations

import os
import re
from pathlib import Path

from orbitmap._device.chip import Chip
from orbitmap._errors import InputError
from orbitmap._files import decode, read_file
from orbitmap._readers import braket, google, ibm_csv, ibm_json, iqm, plain, rigetti
from orbitmap._readers.calibration import Calibration
from orbitmap._readers.table import Table
from orbitmap._readers.tree import Node


def read_chip(path: str | os.PathLike[str]) -> tuple[Chip, list[str]]:
    """The chip, and warnings for the user."""
    data, file = read_file(path), os.fspath(path)
    text = decode(data, file)
    calibration = Calibration(file, os.fsencode(Path(file).stem).decode(errors="replace"))
    if re.match(r'\s*("\s*)?\{', text):
        root = Node.parse(text, file)
        for tree_format in (braket, rigetti, ibm_json, google, iqm):
            if all(root[key].value is not None for key in tree_format.KEYS):
                tree_format.read(root, calibration)
                return calibration.chip(), calibration.warnings
    for table_format in (plain, ibm_csv):
        if (table := Table.find(text, file, table_format.is_header)) is not None:
            table_format.read(table, calibration)
            return calibration.chip(), calibration.warnings
    raise InputError(
        f"{file}: expected calibration data from IBM (CSV or properties JSON), Rigetti, IQM, "
        "Amazon Braket or Google, or a table with the columns instruction, qubits and "
        f"error; got a file that starts {text.strip()[:30]!r}"
    )
