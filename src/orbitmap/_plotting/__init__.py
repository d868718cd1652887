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
from orbitmap._plotting.marks import Marks

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["Marks", "check_picture", "plot_chip"]

_Path = str | os.PathLike[str] | None


def check_picture(path: _Path) -> None:
    if path is not None and Path(path).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"expected a picture's name to end in .png, .svg or .pdf, got {path}")
    if find_spec("matplotlib") is None:
        raise InputError("pictures need the extra `plot`; run: pip install matplotlib")


def plot_chip(chip: Chip, title: str, marks: Marks, path: _Path) -> Figure:
    check_picture(path)
    from orbitmap._plotting.chip import draw

    return _saved(draw(chip, title, marks), path)


def _saved(figure: Figure, path: _Path) -> Figure:
    if path is not None:
        stream = io.BytesIO()
        figure.savefig(stream, format=Path(path).suffix.lower()[1:], dpi=130)
        write_file(path, stream.getvalue())
    return figure
