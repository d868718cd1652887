"""Pictures of chips and placements. Matplotlib is imported on use."""

from __future__ import annotations

import io
import os
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from orbitmap._device.chip import Chip
from orbitmap._errors import InputError
from orbitmap._files import write_file
from orbitmap._mapping.breakdown import used_couplers
from orbitmap._mapping.result import Result, show_fidelity

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_Path = str | os.PathLike[str] | None


def check_picture(path: _Path) -> None:
    if path is not None and Path(path).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"expected a picture's name to end in .png, .svg or .pdf, got {path}")
    if find_spec("matplotlib") is None:
        raise InputError("pictures need the extra `plot`; run: pip install matplotlib")


def plot_chip(chip: Chip, path: _Path) -> Figure:
    check_picture(path)
    from orbitmap._plotting.chip import Marks, draw

    return _saved(draw(chip, f"{chip.name}: {chip.num_qubits:,} qubits", Marks()), path)


def plot_result(result: Result, path: _Path) -> Figure:
    check_picture(path)
    from orbitmap._plotting.chip import Marks, draw

    before = [] if result._initial_layout is None else result._initial_layout.tolist()
    marks = Marks(result.layout.tolist(), used_couplers(result), before)
    summary = result._summary()
    title = (
        f"{result.device.name}: fidelity {summary['fidelity before']} before, "
        f"{show_fidelity(result.cost)} after{', proved best' * result.optimal}"
    )
    return _saved(draw(result.device._chip, title, marks), path)


def _saved(figure: Figure, path: _Path) -> Figure:
    if path is not None:
        stream = io.BytesIO()
        figure.savefig(stream, format=Path(path).suffix.lower()[1:], dpi=130)
        write_file(path, stream.getvalue())
    return figure
