"""Data goes to standard output and messages to standard error, both as plain text."""

from __future__ import annotations

import json
import logging
import sys
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import click

# Advice in the library's errors, in the command's words.
_SPELLINGS = {
    "use map_circuit": "use `orbitmap map`",
    "Use map_circuit": "Use `orbitmap map`",
    "raise time_limit": "raise --time-limit",
    "raise trials or time_limit": "raise --trials or --time-limit",
    "with readout=": "with --readout",
    "pass readout=False": "pass --readout none",
    "use result.circuit, which does": "write another format",
    "flip=True": "--flip",
    "for min_t1": "for --min-t1",
    "for min_t2": "for --min-t2",
    "idle=True": "--idle",
    "loosen exclude and pin": "loosen --exclude and --pin",
    "add them with device.with_errors(t1=..., t2=...)": "use a device file that has them",
}


def plain(text: object) -> str:
    """Users' text with nothing in it that a terminal would act on."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in str(text))


def in_command_words(message: object) -> str:
    text = " ".join(str(message).split())
    for library, command in _SPELLINGS.items():
        text = text.replace(library, command)
    return text


def say(message: str) -> None:
    emit(plain(in_command_words(message)), aside=True)


def emit(text: str, *, aside: bool = False) -> None:
    stream = sys.stderr if aside else sys.stdout
    encoding = stream.encoding or "utf-8"
    click.echo(text.encode(encoding, "backslashreplace").decode(encoding), file=stream)


def emit_json(data: Any) -> None:
    emit(json.dumps(data, allow_nan=False))


def columns(rows: Iterable[Sequence[object]]) -> str:
    cells = [[plain(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


@contextmanager
def progress(title: str, total: int | None = None) -> Iterator[Callable[[int, int], None]]:
    """A spinner or a bar, on a terminal only."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    parts = SpinnerColumn(), TextColumn("{task.description}", markup=False), BarColumn()
    console = Console(stderr=True)
    with Progress(
        *parts, TimeElapsedColumn(), console=console, transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task(plain(title), total=total)
        yield lambda done, total: bar.update(task, completed=done, total=total)


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        # Failures in a ranking or a batch are in the report itself.
        if not record.name.endswith(("ranking", "batch")):
            say(record.getMessage())
        if record.exc_info:
            emit("".join(traceback.format_exception(record.exc_info[1])), aside=True)


@contextmanager
def send_messages_to_terminal() -> Iterator[None]:
    library, handler = logging.getLogger("orbitmap"), _Messages()
    library.addHandler(handler)
    logging.getLogger("orbitmap.compile").setLevel(logging.INFO)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}")
            yield
    finally:
        library.removeHandler(handler)
