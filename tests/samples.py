"""Small calibration files in each format, with made-up figures."""

import json

IBM_ROWS = [
    [
        "Qubit",
        "T1 (µs)",
        "T2 (µs)",
        "Readout assignment error ",
        "√x (sx) error ",
        "Pauli-X error",
        "CZ error",
        "Gate length (ns)",
        "Operational",
    ],
    ["0", "100.5", "80.25", "0.01", "0.0002", "0.0002", "1:0.004", "1:68", "Yes"],
    ["1", "120.5", "90.5", "0.02", "0.0003", "0.0003", "0:0.004;2:0.005", "0:68;2:68", "Yes"],
    ["2", "110.5", "70.5", "0.03", "0.0001", "0.0001", "1:0.005;4:0.006", "1:68;3:68;4:68", "Yes"],
    ["3", "90.5", "60.5", "0.04", "0.0004", "0.0004", "", "2:68", "Yes"],
    ["4", "", "", "0.05", "", "", "2:0.006", "2:68", "Yes"],
]

OLD_IBM = """Qubit,T1 (us),Readout error,Single-qubit U2 error,CNOT error rate
,50,3e-2,1e-3,"cx0_1: 1.5e-2 "
Q1,60,4e-2,2e-3,"CX1_0: 1.5e-2, CX1_2: 2e-2"
Q2,70,5e-2,3e-3,
"""

PLAIN = """instruction,qubits,error,duration (ns)
sx,A,0.001,20
sx,B,0.002,20
sx,C,,20
measure,A,1%,
measure,B,2%,
measure,C,3%,
cz,A B,0.01,40
cx,B C,0.02,200
t1,A,,50000
"""


def ibm_json():
    def figures(**values):
        units = {"T1": "us", "gate_length": "ns"}
        return [
            {"name": name, "unit": units.get(name, ""), "value": v} for name, v in values.items()
        ]

    gates = [
        ("sx", [0], 0.001),
        ("sx", [1], 0.002),
        ("rz", [0], 0),
        ("rz", [1], 0),
        ("ecr", [1, 0], 0.01),
    ]
    return {
        "backend_name": "tiny",
        "qubits": [figures(T1=100, readout_error=0.02), figures(T1=50, readout_error=0.03)],
        "gates": [
            {
                "gate": gate,
                "qubits": qubits,
                "parameters": figures(gate_error=error, gate_length=60),
            }
            for gate, qubits, error in gates
        ],
    }


def rigetti_json():
    def sites(name, figure, values):
        listed = [
            {
                "node_ids": list(nodes),
                "characteristics": [{"name": figure, "value": value, "error": 0.5}],
            }
            for nodes, value in values.items()
        ]
        return {"name": name, "sites": listed}

    nodes, edges = [(0,), (7,), (10,)], [(0, 7), (7, 10), (10, 11)]
    return {
        "name": "ring",
        "architecture": {
            "nodes": [{"node_id": node} for node in (0, 10, 11, 7)],
            "edges": [{"node_ids": edge} for edge in edges],
        },
        "benchmarks": [sites("randomized_benchmark_1q", "fRB", dict.fromkeys(nodes, 0.999))],
        "instructions": [
            *(sites(name, "none", dict.fromkeys(nodes, 1)) for name in ("RX", "RZ")),
            sites("MEASURE", "fRO", dict.fromkeys(nodes, 0.95)),
            sites("CZ", "fCZ", {(0, 7): 0.98}),
            sites("XY", "fXY", {(7, 10): 0.97}),
        ],
    }


def braket_json():
    def figure(kind, fidelity, spread=0.001, **more):
        return {
            "fidelityType": {"name": kind},
            "fidelity": fidelity,
            "standardError": spread,
            **more,
        }

    qubit = {
        "T1": {"value": 4e-5, "unit": "S"},
        "oneQubitFidelity": [
            figure("RANDOMIZED_BENCHMARKING", 0.999),
            figure("SIMULTANEOUS_RANDOMIZED_BENCHMARKING", 0.0),
            figure("READOUT_ERROR_0_TO_1", 0.01),
            figure("READOUT", 0.97),
        ],
    }
    pairs = {
        "1-2": [
            figure("RB", 0.9, gateName="Two_Qubit_Clifford"),
            figure("RB", 0.99, gateName="CZ"),
        ],
        "2-10": [figure("RB", 0.98, gateName="CZ")],
        "10-11": [figure("RB", 0.5, 1.0, gateName="CZ")],
        "1-11": [],
    }
    graph = {"1": ["2"], "10": ["11", "2"], "2": ["1"]}
    return {
        "paradigm": {"nativeGateSet": ["cz", "prx"], "connectivity": {"connectivityGraph": graph}},
        "standardized": {
            "oneQubitProperties": dict.fromkeys(["1", "10", "11", "2"], qubit),
            "twoQubitProperties": {key: {"twoQubitGateFidelity": f} for key, f in pairs.items()},
        },
    }


def google_json():
    labels = ["0_9", "0_10", "1_10"]
    figures = {"p00_error": 0.01, "p11_error": 0.03, "rb_pauli_error_per_gate": 0.003}
    metrics = [
        (f"single_qubit_{name}", [q], value) for name, value in figures.items() for q in labels
    ]
    metrics += [
        (f"two_qubit_parallel_{gate}_gate_xeb_{kind}_error_per_cycle", pair, value)
        for gate, pair in (("sycamore", labels[:2]), ("sqrt_iswap", labels[1:]))
        for kind, value in (("pauli", 0.01), ("entangler_phi", -0.04))
    ]
    listed = [{"name": n, "targets": t, "values": [{"doubleVal": v}]} for n, t, v in metrics]
    return {"cirq_type": "Calibration", "metrics": {"metrics": listed}}


def ionq_json():
    fidelities = {"1Q": 0.999, "2Q": 0.99, "spam": 0.995}
    return {
        "paradigm": {
            "nativeGateSet": ["GPI", "GPI2", "ZZ"],
            "qubitCount": 4,
            "connectivity": {"fullyConnected": True, "connectivityGraph": {}},
        },
        "provider": {
            "fidelity": {name: {"mean": value} for name, value in fidelities.items()},
            "timing": {"T1": 100.0, "T2": 1.0, "1Q": 1e-4, "2Q": 6e-4, "readout": 2e-4},
        },
    }


def quality_metrics(values, invalid=()):
    observations = [
        {"dut_field": name, "value": value, "unit": "s" * name.endswith("time")}
        | {"uncertainty": None, "invalid": name in invalid}
        for name, value in values.items()
    ]
    return {"observation_set_type": "quality-metric-set", "observations": observations}


def iqm_json():
    values = {
        "metrics.ssro.measure.constant.QB1.fidelity:herald=1": 0.999,
        "metrics.ssro.measure.constant.QB1.fidelity": 0.99,
        "metrics.ssro.measure_fidelity.constant.QB1.fidelity": 0.998,
        "metrics.qndness.measure.constant.QB1.fidelity": 0.997,
        "metrics.ssro.measure.constant.QB2.fidelity": 0.98,
        "metrics.ssro.measure.constant.QB10.error_0_to_1": 0.02,
        "metrics.ssro.measure.constant.QB10.error_1_to_0": 0.04,
        "metrics.rb.prx.drag_crf.QB1.fidelity:par=d2": 0.999,
        "metrics.rb.prx.drag_crf_sx.QB2.fidelity": 0.998,
        "metrics.rb.prx.drag_crf.QB10.fidelity": 1.0,
        "metrics.irb.cz.crf_crf.QB2__QB1.fidelity": 0.99,
        "metrics.irb.cz.tgss.QB2__QB10.fidelity:par=d2": 0.98,
        "metrics.rb.clifford.uz_cz.QB1__QB10.fidelity": 0.97,
        "metrics.ghz_state.QB1__QB2__QB10.fidelity": 0.8,
        "characterization.model.QB1.t1_time": 4e-5,
        "characterization.model.QB1.t2_time": 1e-5,
        "characterization.model.QB1.t2_echo_time": 2e-5,
        "characterization.model.QB2.t2_echo_time": 3e-5,
    }
    return quality_metrics(values, invalid=["metrics.rb.prx.drag_crf.QB10.fidelity"])


def table(rows, separator=","):
    return "".join(separator.join(f'"{cell}"' for cell in row) + "\n" for row in rows)


TREES = {
    "ibm json": ibm_json,
    "rigetti": rigetti_json,
    "braket": braket_json,
    "google": google_json,
    "ionq": ionq_json,
    "iqm": iqm_json,
}
TEXTS = {"ibm csv": table(IBM_ROWS), "old ibm csv": OLD_IBM, "plain": PLAIN}
TEXTS |= {name: json.dumps(make(), indent=1) for name, make in TREES.items()}
