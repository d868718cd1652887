"""Machines as their vendors' own code sees them, and circuits in each SDK. Nothing is online."""

import json
import math
from functools import cache
from pathlib import Path

import cirq
import cirq_google
import numpy as np
import pytket
from braket.circuits import Circuit, Gate, Instruction
from braket.device_schema import standardized_gate_model_qpu_device_properties_v1 as version_1
from braket.devices import LocalSimulator

GOOGLE = Path(cirq_google.__file__).parent / "devices/calibrations"
# The native gates, the entangler's name among the figures, and the graph.
SMALL = {
    "iqm": (["cz", "prx"], "CZ", {1: [2, 4], 5: [2, 4, 6], 3: [2], 10: [6, 3]}),
    "rigetti": (
        ["rx", "rz", "iswap"],
        "ISWAP",
        {0: [1, 7], 1: [0, 8], 7: [0, 8], 8: [1, 7, 9], 9: [8]},
    ),
    "old rigetti": (["rx", "rz", "xy"], "XY", {0: [1], 1: [0, 16], 16: [1, 17], 17: [16]}),
    "oqc": (["ecr", "i", "rz", "v", "x"], "ecr", {0: [1, 4], 2: [1, 3], 4: [3]}),
}
REAL = {
    "garnet": "iqm/braket_garnet_2025-07-06.json",
    "ankaa": "rigetti/braket_ankaa-3_2025-12-22.json",
    "lucy": "braket/oqc_lucy_2022-12-07.json",
    "forte": "braket/ionq_forte-enterprise_2026-05-03.json",
}


def capabilities(maker, natives, graph, count, **more):
    """All that Braket's schema asks of a device's file."""
    header = {"name": f"braket.device_schema.{maker}.{maker}_device_capabilities", "version": "1"}
    action = {"actionType": "braket.ir.openqasm.program", "version": ["1"]}
    action |= {"supportedOperations": [], "supportedResultTypes": [{"name": "Sample"}]}
    connectivity = {"fullyConnected": not graph, "connectivityGraph": graph}
    return {
        "braketSchemaHeader": header,
        "service": {"executionWindows": [], "shotsRange": [1, 1000]},
        "action": {"braket.ir.openqasm.program": action},
        "deviceParameters": {},
        "paradigm": {"qubitCount": count, "nativeGateSet": natives, "connectivity": connectivity},
        **more,
    }


def small_file(name, schema=version_1):
    if name in ("zz", "ms"):
        provider = {"fidelity": {kind: {"mean": 0.99} for kind in ("1Q", "2Q", "spam")}}
        provider["timing"] = {"T1": 100.0, "T2": 1.0}
        return json.dumps(
            capabilities("ionq", ["GPI", "GPI2", name.upper()], {}, 5, provider=provider)
        )
    natives, entangler, graph = SMALL[name]
    random, time = np.random.default_rng(0), {"value": 4e-5, "unit": "s"}

    def figure(kind, error, **more):
        fidelity = 1 - error * random.uniform(0.5, 2)
        return {"fidelityType": {"name": kind}, "fidelity": fidelity, "unit": "fraction", **more}

    qubits = sorted({*graph, *(q for others in graph.values() for q in others)})
    pairs = [(a, b) for a in graph for b in graph[a]]
    pairs = pairs if name == "oqc" else sorted({tuple(sorted(pair)) for pair in pairs})
    kinds = (("RANDOMIZED_BENCHMARKING", 1e-3), ("READOUT", 0.02))
    standardized = schema.StandardizedGateModelQpuDeviceProperties(
        oneQubitProperties={
            str(q): {"T1": time, "T2": time, "oneQubitFidelity": [figure(*each) for each in kinds]}
            for q in qubits
        },
        twoQubitProperties={
            f"{a}-{b}": {"twoQubitGateFidelity": [figure("RB", 0.01, gateName=entangler)]}
            for a, b in pairs
        },
    )
    graph = {str(q): list(map(str, others)) for q, others in graph.items()}
    more = {"standardized": json.loads(standardized.json())}
    return json.dumps(capabilities(name.split()[-1], natives, graph, len(qubits), **more))


@cache
def google_device(name):
    return cirq_google.engine.create_device_from_processor_id(name)


def random_braket(seed, width=4, depth=10):
    """On qubits with gaps between them. Every kind of gate may come, with modifiers too."""
    random, circuit = np.random.default_rng(seed), Circuit()
    qubits = sorted(random.choice(9, width, replace=False).tolist())
    circuit.ry(qubits, 0.9)
    for _ in range(depth):
        gate = braket_gate(BRAKET_KINDS[random.integers(len(BRAKET_KINDS))], random)
        place = random.permutation(qubits).tolist()
        options = {"power": [1, 1, 1, -1, 0.5, 2][random.integers(6)]}
        if isinstance(gate, Gate.Unitary | Gate.CNot | Gate.Swap):  # Its simulator drops these.
            options = {}
        elif gate.qubit_count == 1 and random.random() < 0.3:
            options |= {"control": place[-2:], "control_state": int(random.integers(4))}
        circuit.add_instruction(Instruction(gate, place[: gate.qubit_count], **options))
    read = random.permutation(qubits).tolist()[: random.integers(width + 1)]
    return circuit.measure(read) if read else circuit


BRAKET_KINDS = [
    kind
    for name, kind in sorted(vars(Gate).items())
    if isinstance(kind, type) and name not in ("PulseGate", "GPhase")
]


def braket_gate(kind, random):
    if kind is Gate.Unitary:
        return kind(cirq.testing.random_unitary(4, random_state=int(random.integers(99))))
    count = {"U": 3, "MS": 3, "PRx": 2}.get(kind.__name__, int(hasattr(kind, "angle")))
    return kind(*random.uniform(-3, 3, count).tolist())


def braket_probabilities(circuit):
    """By Braket's simulator, with the first bit the most significant."""
    steps = [each for each in circuit.instructions if isinstance(each.operator, Gate)]
    read = [each.target[0] for each in circuit.instructions if each.operator.name == "Measure"]
    index = {qubit: at for at, qubit in enumerate(sorted(circuit.qubits))}
    plain = Circuit().i(index.values())
    for each in steps:
        target, control = ([index[qubit] for qubit in own] for own in (each.target, each.control))
        options = {"control": control, "control_state": each.control_state, "power": each.power}
        plain.add_instruction(Instruction(each.operator, target, **options))
    weights = LocalSimulator().run(plain.probability(), shots=0).result().values[0]
    return marginal(weights, [index[qubit] for qubit in read or sorted(circuit.qubits)])


def marginal(weights, axes):
    weights = weights.reshape((2,) * (len(weights).bit_length() - 1))
    return np.moveaxis(weights, axes, range(len(axes))).reshape(2 ** len(axes), -1).sum(axis=1)


CIRQ_GATES = [
    *(cirq.X, cirq.Y, cirq.Z, cirq.H, cirq.CZ, cirq.CNOT, cirq.SWAP, cirq.ISWAP),
    *(cirq.XX, cirq.YY, cirq.ZZ, cirq.CCX, cirq.CCZ, cirq.SQRT_ISWAP, cirq.rx(0.3), cirq.ms(0.4)),
    *(cirq.PhasedXPowGate(phase_exponent=0.3), cirq.PhasedISwapPowGate(), cirq.FSimGate(0.3, 0.8)),
    cirq.PhasedXZGate(x_exponent=0.2, z_exponent=0.7, axis_phase_exponent=-0.4),
    *(
        cirq_google.SYC,
        cirq.CSWAP,
        cirq.Y.controlled(2, [0, 1]),
        cirq.QuantumFourierTransformGate(3),
    ),
    cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=1)),
    cirq.DensePauliString("XZY"),
]


def random_cirq(seed, width=4, depth=10):
    random = np.random.default_rng(seed)
    qubits = [
        cirq.LineQubit.range(width),
        cirq.GridQubit.rect(1, width),
        cirq.NamedQubit.range(width, prefix="a"),
    ][seed % 3]
    circuit = cirq.Circuit(cirq.ry(0.9).on_each(qubits))
    for _ in range(depth):
        gate = CIRQ_GATES[random.integers(len(CIRQ_GATES))]
        gate = cirq.pow(gate, [1, 1, -1, 0.37][random.integers(4)], gate)
        circuit.append(
            gate.on(*(qubits[at] for at in random.permutation(width)[: cirq.num_qubits(gate)]))
        )
    order = [qubits[at] for at in random.permutation(width)]
    mask = tuple((random.random(2) < 0.5).tolist())
    circuit.append(cirq.measure(*order[:2], key="z last", invert_mask=mask))
    return circuit + cirq.measure(*order[2 : 3 + seed % 2], key="q")


def cirq_probabilities(circuit):
    """By Cirq's simulator, over the bits of the keys in their sorted order."""
    circuit = cirq.defer_measurements(circuit)
    reads = sorted(
        (each for each in circuit.all_operations() if cirq.is_measurement(each)),
        key=cirq.measurement_key_name,
    )
    read = [qubit for each in reads for qubit in each.qubits]
    order = [*read, *sorted(circuit.all_qubits() - set(read))]
    plain = cirq.drop_terminal_measurements(circuit)
    state = cirq.final_state_vector(plain, qubit_order=order, dtype=np.complex128)
    return (np.abs(state) ** 2).reshape(2 ** len(read), -1).sum(axis=1)


# With their numbers of angles and qubits.
PYTKET_GATES = {
    (0, 1): "X Y Z H S Sdg T Tdg V Vdg SX SXdg noop",
    (1, 1): "Rx Ry Rz U1 GPI GPI2",
    (2, 1): "U2 PhasedX",
    (3, 1): "U3 TK1",
    (0, 2): "CX CY CZ CH CV CVdg CSX CSXdg CS CSdg ECR SWAP ZZMax ISWAPMax Sycamore",
    (1, 2): "CRx CRy CRz CU1 ISWAP XXPhase YYPhase ZZPhase ESWAP",
    (2, 2): "PhasedISWAP FSim NPhasedX",
    (3, 2): "CU3 TK2 AAMS",
    (0, 3): "CCX CSWAP BRIDGE CnX CnZ",
    (1, 3): "XXPhase3 CnRy PhaseGadget",
}
PYTKET_KINDS = [(name, *shape) for shape, names in PYTKET_GATES.items() for name in names.split()]


def random_pytket(seed, width=4, depth=10):
    random, circuit = np.random.default_rng(seed), pytket.Circuit(width)
    for qubit in range(width):
        circuit.Ry(0.3, qubit)
    for _ in range(depth):
        name, angles, count = PYTKET_KINDS[random.integers(len(PYTKET_KINDS))]
        place = random.permutation(width)[:count].tolist()
        circuit.add_gate(
            getattr(pytket.OpType, name), random.uniform(-1, 1, angles).tolist(), place
        )
    bits = [pytket.Bit("late", 2), pytket.Bit("c", 1), pytket.Bit("c", 0)]
    for bit, qubit in zip(bits, random.permutation(width).tolist(), strict=False):
        circuit.add_bit(bit)
        circuit.Measure(circuit.qubits[qubit], bit)
    return circuit


def pytket_probabilities(circuit):
    """By pytket's simulator, over the bits in their sorted order."""
    plain, read = pytket.Circuit(), {}
    for qubit in circuit.qubits:
        plain.add_qubit(qubit)
    for command in circuit.get_commands():
        if command.op.type == pytket.OpType.Measure:
            read[command.bits[0]] = circuit.qubits.index(command.qubits[0])
        elif command.op.type != pytket.OpType.Barrier:
            plain.add_gate(command.op, command.args)
    return marginal(np.abs(plain.get_statevector()) ** 2, [read[bit] for bit in sorted(read)])


def is_quarter_turn(angle):
    return any(math.isclose(abs(angle), each) for each in (math.pi / 2, math.pi))
