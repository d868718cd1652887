"""Many circuits for one device."""

from __future__ import annotations

import logging
import pickle
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from qiskit.circuit import QuantumCircuit

from orbitmap._circuits.pattern import check_circuit
from orbitmap._compile.group import Family, Question
from orbitmap._compile.model import Exclude, Model, Pin
from orbitmap._errors import InputError, OrbitmapError
from orbitmap._mapping.compile import TRIALS, check_options, compile_family
from orbitmap._mapping.device import DeviceLike
from orbitmap._mapping.refine import Answers
from orbitmap._mapping.remap import as_they_stand, finish
from orbitmap._mapping.result import Result, failed
from orbitmap._mapping.workers import Workers, as_failure
from orbitmap._search.podium import Outcome

_log = logging.getLogger(__name__)


def map_many(
    circuits: Iterable[QuantumCircuit],
    device: DeviceLike,
    *,
    executor: Executor | None = None,
    same_layout: bool = False,
    routed: bool | None = None,
    progress: bool | Callable[[int, int], None] = False,
    trials: int = TRIALS,
    seed: int = 0,
    exclude: Exclude = None,
    pin: Pin = None,
    time_limit: float | None = None,
    idle: bool = False,
    flip: bool = False,
) -> list[Result]:
    """One result for each circuit, in order. One that failed has the reason in its `error`.

    Args:
        executor: Any `concurrent.futures.Executor`, such as Dask's `Client().get_executor()`.
        same_layout: Give all circuits one placement, that of the least total cost.
        routed: Whether to treat circuits as `remap` does, or as `map_circuit` does. By default
            those with a `.layout`, which come from `transpile`, count as routed.
        progress: True for a bar on a terminal, or a function to call with (done, total).
        flip: For routed circuits, as in `remap`. Those that are compiled always use flips.
    """
    if isinstance(circuits, QuantumCircuit) or not isinstance(circuits, Iterable):
        raise InputError(f"expected a list of circuits, got {type(circuits).__name__}")
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(
            f"expected a concurrent.futures.Executor, got {type(executor).__name__}; "
            "for Dask, pass client.get_executor()"
        )
    check_options(trials, seed, time_limit)
    circuits = list(circuits)
    valid = [each for each in circuits if isinstance(each, QuantumCircuit)]
    shared = _Shared(Model.of(valid, device, exclude, idle=idle), trials, seed, time_limit, flip)
    with _reporter(progress, len(circuits)) as report:
        batch = _Batch(circuits, shared, executor, report, pin, routed)
        batch.run(same_layout)
    return [batch.results[index] for index in range(len(circuits))]


@dataclass(frozen=True, eq=False)
class _Shared:
    """What each worker gets once."""

    model: Model
    trials: int
    seed: int
    time_limit: float | None
    flip: bool
    answers: Answers = field(default_factory=dict)


def _search(shared: _Shared, question: Question) -> list[Outcome]:
    return question.answer_plain_first(shared.model, shared.time_limit)


def _compile(shared: _Shared, job: tuple[list[QuantumCircuit], dict[int, int]]) -> list[Any]:
    """The results come back without their device, which the caller has."""
    options = shared.trials, shared.seed, shared.time_limit, shared.answers
    made = compile_family(job[0], shared.model, job[1], *options)
    return [_with_device(result, None) for result in made]


def _with_device(result: Result, device: Any) -> Result:
    placed = replace(result._success(), chip=device and device._chip)
    return replace(result, device=device, _placed=placed)


class _Batch:
    def __init__(
        self,
        circuits: list[QuantumCircuit],
        shared: _Shared,
        executor: Executor | None,
        report: Callable[[int], None],
        pin: Pin,
        routed: bool | None,
    ) -> None:
        self._circuits, self._shared, self._report = circuits, shared, report
        self._model, self._pin, self._routed = shared.model, pin, routed
        self._workers = Workers(executor, shared)
        self._searches: dict[Question, list[tuple[list[int], Family]]] = {}
        self._compilations: dict[Any, list[list[int]]] = {}
        self.results: dict[int, Result] = {}

    def run(self, same_layout: bool) -> None:
        sound = [index for index in range(len(self._circuits)) if self._is_sound(index)]
        if same_layout and len({self._is_routed(index) for index in sound}) > 1:
            raise InputError(
                "expected circuits that are all routed or all logical for same_layout=True; "
                "pass routed=True or routed=False to say which they are"
            )
        for group in [sound] if same_layout and sound else [[index] for index in sound]:
            try:
                self._add(group)
            except Exception as error:
                self._record(group, as_failure(error))
        self._workers.run()

    def _is_routed(self, index: int) -> bool:
        return self._circuits[index].layout is not None if self._routed is None else self._routed

    def _is_sound(self, index: int) -> bool:
        """Checked one by one, so that a family does not fail with one bad member."""
        circuit, model = self._circuits[index], self._model
        try:
            check_circuit(circuit)
            pins = model.pins(circuit, self._pin)
            if self._is_routed(index):
                family = as_they_stand([circuit], model, pins)
                model.problem(family.pattern, family.active, pins)
            elif circuit.layout is None:
                model.check_width(circuit.num_qubits)
        except OrbitmapError as error:
            self._record([index], as_failure(error))
            return False
        return True

    def _add(self, group: list[int]) -> None:
        circuits = [self._circuits[index] for index in group]
        pins = self._model.pins(circuits[0], self._pin)
        if self._is_routed(group[0]):
            family = as_they_stand(circuits, self._model, pins)
            question = family.question(flip=self._shared.flip)
            if question not in self._searches:
                self._workers.add(_search, question, partial(self._searched, question))
            self._searches.setdefault(question, []).append((group, family))
        else:
            key = _fingerprint(circuits)
            if key not in self._compilations:
                self._workers.add(_compile, (circuits, pins), partial(self._compiled, key))
            self._compilations.setdefault(key, []).append(group)

    def _searched(self, question: Question, found: list[Outcome] | OrbitmapError) -> None:
        for group, family in self._searches.pop(question):
            try:
                if isinstance(found, OrbitmapError):
                    raise found
                self._record(group, finish(family, found, self._model, self._shared.time_limit))
            except OrbitmapError as error:
                self._record(group, as_failure(error))

    def _compiled(self, key: Any, made: list[Result] | OrbitmapError) -> None:
        for group in self._compilations.pop(key):
            if isinstance(made, OrbitmapError):
                self._record(group, made)
            else:
                self._record(group, [_with_device(each, self._model.device) for each in made])

    def _record(self, group: list[int], made: Sequence[Result] | OrbitmapError) -> None:
        if isinstance(made, OrbitmapError):
            _log.warning("Circuit %s of the batch failed: %s", ", ".join(map(str, group)), made)
            made = [failed(self._model.device, made)] * len(group)
        self.results.update(zip(group, made, strict=True))
        self._report(len(self.results))


def _fingerprint(circuits: list[QuantumCircuit]) -> Any:
    """Equal only for circuits that are the same in every respect."""
    try:
        return pickle.dumps(circuits)
    except Exception:  # Metadata and custom gates can hold anything.
        return tuple(map(id, circuits))


@contextmanager
def _reporter(
    progress: bool | Callable[[int, int], None], total: int
) -> Iterator[Callable[[int], None]]:
    if callable(progress):
        yield lambda done: progress(done, total)
    elif progress and (sys.stderr.isatty() or "ipykernel" in sys.modules):
        from rich.console import Console
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task("Mapping", total=total)
            yield lambda done: bar.update(task, completed=done)
    else:
        yield lambda done: _log.info("Mapped %d of %d circuits.", done, total)
