"""`map_circuit` beside each vendor's own offline compiler, for those that are installed."""

import argparse
import math
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from statistics import geometric_mean, mean

from circuits import fourier, from_folder, ghz, qaoa
from common import check, hardware, print_table, show_seconds, time_once
from qiskit import transpile
from qiskit.transpiler import InstructionProperties

import orbitmap as om

CHOSEN = ["adder_n10", "barenco_tof_5", "qaoa_n6", "qpe_n9", "qv_N008_12345", "sat_n11", "dnn_n16"]


def plain_steps(circuit):
    """In gates that every SDK has: (name, angles in half turns, qubits, bits)."""
    plain = transpile(circuit, basis_gates=["rx", "ry", "rz", "cx"], optimization_level=0)
    for step in plain.data:
        qubits, bits = (
            [plain.find_bit(b).index for b in each] for each in (step.qubits, step.clbits)
        )
        if step.name != "barrier":
            yield step.name, [angle / math.pi for angle in step.params], qubits, bits


def willow():
    import cirq_google

    folder = Path(cirq_google.__file__).parent / "devices/calibrations"
    return om.Device.load(next(folder.glob("willow_pink*calibration.json")))


def with_cirq():
    import cirq
    import cirq_google

    chip = cirq_google.engine.create_device_from_processor_id("willow_pink")

    def convert(circuit):
        gates, own = {"rx": cirq.X, "ry": cirq.Y, "rz": cirq.Z, "cx": cirq.CNOT}, cirq.Circuit()
        read = {}
        for name, turns, qubits, bits in plain_steps(circuit):
            if name == "measure":
                read[bits[0]] = cirq.LineQubit(qubits[0])
            else:
                own.append((gates[name] ** [*turns, 1][0]).on(*map(cirq.LineQubit, qubits)))
        return own + cirq.measure(*(read[bit] for bit in sorted(read)), key="m")

    def compile_it(circuit):
        merged = cirq.optimize_for_target_gateset(circuit, gateset=cirq.CZTargetGateset())
        routed = cirq.RouteCQC(chip.metadata.nx_graph)(merged)
        gates = cirq_google.GoogleCZTargetGateset(
            eject_paulis=True,
            additional_gates=[cirq.XPowGate, cirq.YPowGate, cirq.ZPowGate, cirq.PhasedXPowGate],
        )
        native = cirq.optimize_for_target_gateset(routed, gateset=gates, max_num_passes=None)
        chip.validate_circuit(native)
        return native

    return "Cirq's router, on Willow", willow(), convert, compile_it, om.Result.to_cirq


def with_pytket():
    from pytket import Circuit, OpType, passes
    from pytket.architecture import Architecture
    from pytket.circuit import Node
    from pytket.placement import NoiseAwarePlacement

    device = willow()
    nodes = [Node("node", list(map(int, label.split("_")))) for label in device.labels]
    links = {(nodes[a], nodes[b]): device.error("cz", (a, b)) for a, b in device.couplers.tolist()}
    chip = Architecture(list(links))
    singles, reads = (
        {n: device.error(name, q) for q, n in enumerate(nodes)} for name in ("u", "measure")
    )
    links |= {pair[::-1]: error for pair, error in links.items()}

    def convert(circuit):
        kinds = {"rx": OpType.Rx, "ry": OpType.Ry, "rz": OpType.Rz, "cx": OpType.CX}
        own = Circuit(circuit.num_qubits, circuit.num_clbits)
        for name, turns, qubits, bits in plain_steps(circuit):
            own.add_gate(kinds.get(name, OpType.Measure), turns, [*qubits, *bits])
        return own

    def compile_it(circuit):
        native = circuit.copy()
        for step in (
            passes.FullPeepholeOptimise(),
            passes.PlacementPass(NoiseAwarePlacement(chip, singles, links, reads)),
            passes.DefaultMappingPass(chip),
            passes.DecomposeSwapsToCXs(chip),
            passes.KAKDecomposition(allow_swaps=False),
            passes.CliffordSimp(allow_swaps=False),
            passes.AutoRebase({OpType.CZ, OpType.PhasedX, OpType.Rz}),
            passes.SquashRzPhasedX(),
            passes.RemoveRedundancies(),
        ):
            step.apply(native)
        return native

    return (
        "pytket's noise-aware mapping, on Willow",
        device,
        convert,
        compile_it,
        om.Result.to_pytket,
    )


def with_iqm():
    """The fake's target has no figures, so both sides get those of its noise model."""
    from iqm.qiskit_iqm import transpile_to_IQM
    from iqm.qiskit_iqm.fake_backends.fake_garnet import IQMFakeGarnet

    backend = IQMFakeGarnet()
    profile = backend.error_profile
    errors = {
        "r": {
            (q,): p / 2
            for q, p in profile.single_qubit_gate_depolarizing_error_parameters["prx"].items()
        },
        "cz": {
            pair: p * 3 / 4
            for pair, p in profile.two_qubit_gate_depolarizing_error_parameters["cz"].items()
        },
        "measure": {(q,): mean(each.values()) for q, each in profile.readout_errors.items()},
    }
    for name, by_place in errors.items():
        for place, error in by_place.items():
            qubits = tuple(map(backend.qubit_name_to_index, place))
            backend.target.update_instruction_properties(
                name, qubits, InstructionProperties(None, error)
            )

    def compile_it(circuit):
        options = {"optimization_level": 3, "remove_final_rzs": True, "seed_transpiler": 19}
        return transpile_to_IQM(circuit, backend, **options)

    device = om.Device.from_backend(backend)
    return "IQM's transpiler, on Garnet", device, lambda same: same, compile_it, lambda r: r.circuit


def compare(circuits, title, device, convert, compile_it, export):
    """Both are priced where they stand, as the vendor's SDK holds them."""
    rows, ratios = [], []
    om.map_circuit(qaoa(8), device)
    for name, circuit in circuits.items():
        own = convert(circuit)
        ours = partial(lambda own: export(om.map_circuit(own, device)), own)
        runs = [time_once(ours), time_once(partial(compile_it, own))]
        costs = [om.remap(native, device, time_limit=0).initial_cost for _, native in runs]
        check(max(costs) < math.inf, "both run on the chip")
        ratios.append(costs[0] / costs[1])
        times = (show_seconds(seconds) for seconds, _ in runs)
        rows.append((name, *(f"{cost:.3f}" for cost in costs), f"{ratios[-1]:.2f}", *times))
    rows.append(("mean", "", "", f"{geometric_mean(ratios):.2f}", "", ""))
    print_table(title, ("circuit", "our cost", "theirs", "ratio", "our time", "theirs"), rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--circuits", type=Path, help="the folder of the routing benchmark")
    options = parser.parse_args()
    circuits = {"ghz12": ghz(12), "qft8": fourier(8), "qaoa12": qaoa(12)}
    if options.circuits:
        circuits = {name: c for name, c in from_folder(options.circuits).items() if name in CHOSEN}
    peers = {"iqm": with_iqm, "cirq_google": with_cirq, "pytket": with_pytket}
    print(hardware())
    for make in (make for module, make in peers.items() if find_spec(module)):
        compare(circuits, *make())


if __name__ == "__main__":
    main()
