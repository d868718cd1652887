"""Candidate routings of logical circuits, made by Qiskit on patches of the chip."""

from __future__ import annotations

import logging
from collections.abc import Container, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import product

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.transpiler import Target, generate_preset_pass_manager

from orbitmap._circuits.flip import Flips
from orbitmap._circuits.natives import respell
from orbitmap._circuits.pattern import active_wires, count_uses
from orbitmap._circuits.relabel import relabel
from orbitmap._circuits.wiring import Wiring
from orbitmap._compile.group import Family, Routed
from orbitmap._compile.model import Model, derived
from orbitmap._compile.sources.patches import MAX_PATCH, Patch, Terrain, entangler_sets
from orbitmap._compile.sources.readout_swaps import better_readouts, last_steps, swap_before_readout
from orbitmap._compile.sources.starts import choose_start
from orbitmap._errors import InputError, NoLayoutError, OrbitmapError

# By trial: the patch's size over the circuit's, and the fussiness of `Terrain.patch`. The router
# is blind to noise, so most trials hide the poor couplers from it.
_STYLES = ((4, 0.25), (4, 0.5), (4, 0.0), (2, 0.4), (4, 0.6), (2, 0.25), (4, 0.33), (2, 0.5))
_LEAST_PATCH = 24
_log = logging.getLogger(__name__)


class Router:
    """Routes circuits so that equal logical qubits start on equal wires."""

    def __init__(
        self, circuits: Sequence[QuantumCircuit], model: Model, pins: Mapping[int, int], seed: int
    ) -> None:
        self._model, self._seed = model, seed
        self._outer = [Wiring.of(circuit) for circuit in circuits]
        uses = [count_uses(circuit) for circuit in circuits]
        for wiring in self._outer:
            model.check_width(len(wiring.needed))
        # Idle qubits are set aside, so that they need no live place.
        self._kept = sorted({wire for each in uses for wire in active_wires(each)})
        self._circuits = [self._narrowed(circuit) for circuit in circuits]
        self._pins = {self._kept.index(w): qubit for w, qubit in pins.items() if w in self._kept}
        self._idle_pins = {wire: qubit for wire, qubit in pins.items() if wire not in self._kept}
        self._chip = model.without(self._idle_pins.values()).chip
        self._needs = {name for each in uses for name, _ in each} & {"measure", "reset"}
        pairs = [sum(n for (_, wires), n in each.items() if len(wires) > 1) for each in uses]
        self._entangles = max(pairs) > 0
        self._leader = int(np.argmax(pairs))
        self._weight = max(1.0, max(pairs) / max(self.width, 1))
        self._terrains: dict[tuple[tuple[str, ...], int], Terrain] = {}
        self._complaint: QiskitError | None = None
        self._has_routed = False
        if self.width > MAX_PATCH // 2:
            raise InputError(
                f"expected at most {MAX_PATCH // 2:,} active qubits to route, got {self.width:,}; "
                "route the circuit yourself and use remap"
            )

    @property
    def width(self) -> int:
        return len(self._kept)

    def _narrowed(self, circuit: QuantumCircuit) -> QuantumCircuit:
        new_wire = {w: index for index, w in enumerate(self._kept) if w < circuit.num_qubits}
        return relabel(circuit, self.width, new_wire)

    def families(self, trials: int) -> Iterator[Family]:
        """First the circuits with no routing at all, which may fit as they are."""
        if family := self._unrouted():
            yield family
        for trial in range(trials if self.width else 0):
            if family := self._routed(trial):
                self._has_routed = True
                yield family

    def with_better_readouts(self, family: Family) -> Family | None:
        """One placed circuit, with swaps that take its poorest readouts to spare neighbours."""
        (member, *others), place = family.members, family.start
        assert place is not None
        assert member.wiring is not None
        if others or member.circuit.has_control_flow_op():
            return None
        pinned = {member.wiring.moves.get(wire, wire) for wire in family.pins}
        measured = [place[wire] for wire in last_steps(member.circuit) if wire not in pinned]
        used = {name for name, wires in member.uses if len(wires) == 2}
        gates = next((each for each in self._gate_sets if used.issubset(each)), self._gate_sets[0])
        terrain, qubits = self._terrain(gates), [place[wire] for wire in member.active]
        spare_of = better_readouts(
            self._chip, {*qubits, *family.pins.values()}, terrain.swap_costs(measured)
        )
        if not spare_of:
            return None
        patch = terrain.exactly(np.array(sorted([*qubits, *spare_of.values()])))
        wire_of = {qubit: wire for wire, qubit in enumerate(patch.qubits.tolist())}
        new_wire = {wire: wire_of[place[wire]] for wire in member.active}
        swaps = {wire_of[qubit]: wire_of[spare] for qubit, spare in spare_of.items()}
        circuit = swap_before_readout(relabel(member.circuit, len(wire_of), new_wire), swaps)
        stages = generate_preset_pass_manager(2, target=patch.target, seed_transpiler=self._seed)
        try:
            circuit = respell((stages.translation + stages.optimization).run(circuit), self._chip)
        except QiskitError as error:
            _log.debug("swaps before readout failed: %s", error)
            return None
        moves = swaps | {spare: wire for wire, spare in swaps.items()}
        lodged = self._lodge([member.wiring], new_wire, family.pins, set(wire_of.values()))
        wiring = member.wiring.then(new_wire | lodged, moves, len(wire_of))
        pins = {new_wire.get(wire, len(wire_of) + wire): q for wire, q in family.pins.items()}
        routed = Routed(circuit, self._model.uses(circuit), wiring)
        return Family([routed], dict(enumerate(patch.qubits.tolist())), pins)

    def failure(self) -> OrbitmapError:
        name = self._chip.name
        if self._entangles and self._gate_sets == [()]:
            return NoLayoutError(f"{name} has no live two-qubit gate; use another device")
        if self._complaint is not None and not self._has_routed:
            reason = " ".join(self._complaint.message.split())
            return InputError(f"Qiskit could not compile the circuit for {name}: {reason}")
        return NoLayoutError(
            f"{name} has no live, connected part for the circuit's {self.width} active qubits"
            + (" that holds the pins" if self._pins else "")
            + "; use a smaller circuit, a larger device, or fewer constraints"
        )

    @cached_property
    def _gate_sets(self) -> list[tuple[str, ...]]:
        return derived(self._model.device._chip, entangler_sets)

    def _terrain(self, gates: tuple[str, ...], leniency: int = 0) -> Terrain:
        """At 1, one-way gates go both ways, for flips to mend. At 2, readouts may be dead too."""
        if (gates, leniency) not in self._terrains:
            flips = derived(self._chip, Flips.of) if leniency else None
            chip, needs = flips.chip if flips else self._chip, self._needs if leniency < 2 else ()
            self._terrains[gates, leniency] = Terrain(chip, gates, needs)
        return self._terrains[gates, leniency]

    def _unrouted(self) -> Family | None:
        target = self._terrain(self._gate_sets[0]).unconstrained(self.width)
        try:
            compiled = [self._run(circuit, target, self._seed, None) for circuit in self._circuits]
        except QiskitError as error:
            self._complaint = error
            return None
        return self._family(compiled, None)

    def _routed(self, trial: int) -> Family | None:
        scale, fussiness = _STYLES[trial % len(_STYLES)]
        size = min(max(scale * self.width, _LEAST_PATCH), MAX_PATCH)
        seed = int(np.random.SeedSequence([self._seed, trial]).generate_state(1)[0])
        # With pins, every other trial starts from them; the rest hope to be moved there.
        pins = list(self._pins.values()) if trial % 2 == 0 else []
        for leniency, index in product(range(3), range(len(self._gate_sets))):
            gates = self._gate_sets[(trial + index) % len(self._gate_sets)]
            terrain = self._terrain(gates, leniency)
            for level in dict.fromkeys((fussiness, fussiness / 2, 0.0)):
                patch = terrain.patch(self.width, size, level, self._weight, trial, pins)
                if patch is None:
                    continue
                try:
                    if family := self._on_patch(patch, seed, pinned=bool(pins)):
                        return family
                except QiskitError as error:
                    _log.debug("a routing failed: %s", error)
                    if "connected" not in error.message and "disjoint" not in error.message:
                        self._complaint = error
        return None

    def _on_patch(self, patch: Patch, seed: int, *, pinned: bool) -> Family | None:
        coupling, count, start = patch.target.build_coupling_map(), len(patch.qubits), None
        whole = coupling is None or (coupling.size() == count and coupling.is_connected())
        # Qiskit's own choice can crash on a patch in pieces.
        if pinned or not whole:
            pins = {
                v: int(np.searchsorted(patch.qubits, q)) for v, q in self._pins.items() if pinned
            }
            start = choose_start(self._circuits[self._leader], coupling, count, pins)
            if start is None:
                return None
        leader = self._run(self._circuits[self._leader], patch.target, seed, start)
        if len(self._circuits) > 1:
            start = list(Wiring.of(leader).inputs.values())
        compiled = [
            leader if index == self._leader else self._run(circuit, patch.target, seed, start)
            for index, circuit in enumerate(self._circuits)
        ]
        return self._family(compiled, dict(enumerate(patch.qubits.tolist())))

    def _run(
        self, circuit: QuantumCircuit, target: Target, seed: int, start: list[int] | None
    ) -> QuantumCircuit:
        if not self.width:
            return circuit
        coupled = target.build_coupling_map() is not None
        compiler = generate_preset_pass_manager(
            3,
            target=target,
            seed_transpiler=seed,
            initial_layout=start,
            # Naming a method also turns off Qiskit's own slow search for a better place.
            layout_method="sabre" if coupled and start is None else None,
            qubits_initially_zero=False,
        )
        return compiler.run(circuit)

    def _family(self, compiled: list[QuantumCircuit], start: dict[int, int] | None) -> Family:
        width, inner = compiled[0].num_qubits, [Wiring.of(circuit) for circuit in compiled]
        circuits = [respell(circuit, self._chip) for circuit in compiled]
        uses, starts = list(map(self._model.uses, circuits)), list(inner[0].inputs.values())
        busy = {
            w
            for own, each in zip(inner, uses, strict=True)
            for w in (*own.needed, *active_wires(each))
        }
        new_wire = dict(zip(self._kept, starts, strict=True))
        new_wire |= self._lodge(self._outer, new_wire, self._idle_pins, busy)
        members = [
            Routed(circuit, each, outer.then(new_wire, own.moves, width))
            for circuit, each, outer, own in zip(circuits, uses, self._outer, inner, strict=True)
        ]
        pins = {starts[logical]: qubit for logical, qubit in self._pins.items()}
        pins.update({width + wire: qubit for wire, qubit in self._idle_pins.items()})
        return Family(members, start, pins)

    def _lodge(
        self,
        wirings: list[Wiring],
        new_wire: dict[int, int],
        pinned: Container[int],
        busy: set[int],
    ) -> dict[int, int]:
        """On a full chip, idle logical qubits take the wires that swaps only pass through."""
        idle = sorted({wire for each in wirings for wire in each.needed} - new_wire.keys())
        short = max(0, len(busy) + len(idle) - self._chip.num_qubits)
        hosts = sorted(busy.difference(new_wire.values()))[:short]
        return dict(zip((wire for wire in idle if wire not in pinned), hosts, strict=False))
