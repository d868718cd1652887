"""The `progress` option: a bar on a terminal, or the user's own function."""

from __future__ import annotations

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

Progress: TypeAlias = bool | Callable[[int, int], None]
_log = logging.getLogger(__name__)


@contextmanager
def reporter(progress: Progress, total: int) -> Iterator[Callable[[int], None]]:
    if callable(progress):
        yield lambda done: progress(done, total)
    elif progress and (sys.stderr.isatty() or "ipykernel" in sys.modules):
        import rich.console
        import rich.progress

        with rich.progress.Progress(
            console=rich.console.Console(stderr=True), transient=True
        ) as bar:
            task = bar.add_task("Mapping", total=total)
            yield lambda done: bar.update(task, completed=done)
    else:
        yield lambda done: _log.debug("Done: %d of %d.", done, total)
