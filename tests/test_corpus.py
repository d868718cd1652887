"""Real inputs with known answers. They run where ORBITMAP_CORPUS names their folder."""

import csv
import math

import pytest
from oracles import ghz, is_supported, qiskit_cost, same_operator, snapshot
from qiskit import qasm2, qpy, transpile

import orbitmap as om


def rows_of(path):
    rows = list(csv.DictReader(path.read_text().splitlines()))
    assert rows
    return rows


def test_the_suite_reaches_its_best_costs(corpus):
    proved = 0
    for row in rows_of(corpus / "suite/reference.csv"):
        backend, best = snapshot(row["backend"][5:].title()), float(row["best_cost"])
        with open(corpus / f"suite/routed/{row['backend']}-{row['circuit']}.qpy", "rb") as stream:
            (circuit,) = qpy.load(stream)
        if best == math.inf:
            with pytest.raises(om.NoLayoutError):
                om.remap(circuit, backend)
            proved += 1
            continue
        result = om.remap(circuit, backend)
        if row["proved"] == "yes":
            assert result.cost == pytest.approx(best, rel=1e-8), row
        assert result.cost <= 1.01 * best, row
        assert result.cost == pytest.approx(qiskit_cost(result.circuit, backend.target))
        assert result.initial_cost == pytest.approx(float(row["cost_as_routed"]))
        assert result.lower_bound <= best + 1e-9
        proved += result.optimal
    assert proved >= 37


@pytest.mark.filterwarnings("ignore:orbitmap left")
@pytest.mark.parametrize(("name", "level"), [("Fez", 3), ("Sherbrooke", 1), ("Miami", 2)])
def test_the_plugin_never_costs_more(corpus, name, level):
    backend, options = snapshot(name), {"optimization_level": level, "seed_transpiler": 7}
    for path in sorted((corpus / "suite/logical").iterdir()):
        circuit = qasm2.load(path, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
        plain = qiskit_cost(transpile(circuit, backend, **options), backend.target)
        ours = transpile(circuit, backend, optimization_method="orbitmap", **options)
        assert qiskit_cost(ours, backend.target) <= plain + 1e-12, path.name


def test_vendor_files(corpus):
    for row in rows_of(corpus / "devices/expected.csv"):
        device = om.Device.load(corpus / "devices" / row["file"])
        assert (device.num_qubits, len(device.couplers)) == (
            int(row["qubits"]),
            int(row["couplers"]),
        )
        assert device.lattice.name == row["lattice"]
        assert device.error("measure", row["readout_qubit"]) == pytest.approx(
            float(row["readout_error"])
        )
        if row["gate"]:
            error = device.error(row["gate"], (row["first"], row["second"]))
            assert error == pytest.approx(float(row["gate_error"]))
        result, target = om.map_circuit(ghz(5), device), device.to_target()
        assert is_supported(result.circuit, target)
        assert qiskit_cost(result.circuit, target) == pytest.approx(result.cost)
        assert same_operator(om.map_circuit(ghz(5, measure=False), device).circuit, ghz(5))


def test_public_circuits_from_the_command_line(corpus, cli, tmp_path):
    (device,) = (corpus / "devices/ibm").glob("ibm_fez_*.csv")
    refused = {"vqe_uccsd_n4": "vqe_uccsd_n4.qasm, line 225", "bv_n280": "needs 280 qubits"}
    paths = sorted((corpus / "circuits").glob("*.qasm"))
    assert len(paths) > len(refused)
    for path in paths:
        run = cli("map", path, "-d", device, "--json", "--trials", 2, "-o", tmp_path / "out.qasm")
        if path.stem in refused:
            assert refused[path.stem] in run.complaint
        else:
            assert run.json["cost"] < math.inf
