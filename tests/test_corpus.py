"""Real inputs with known answers. They run where ORBITMAP_CORPUS names their folder."""

import csv
import json
import math

import pytest
from oracles import ghz, is_supported, qiskit_cost, same_operator, snapshot
from qiskit import qasm2, qpy, transpile
from qiskit.circuit.library import quantum_volume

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


@pytest.mark.parametrize(("size", "known"), [(80, 1.5969163501), (100, 2.2430771046)])
def test_the_suites_long_chains_are_proved_given_time(corpus, size, known):
    with open(corpus / f"suite/routed/fake_miami-ghz{size}.qpy", "rb") as stream:
        result = om.remap(qpy.load(stream)[0], snapshot("Miami"), time_limit=math.inf)
    assert result.optimal
    assert (
        known > result.cost == pytest.approx(qiskit_cost(result.circuit, snapshot("Miami").target))
    )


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
    for row in (r for m in ("", "-more") for r in rows_of(corpus / f"devices/expected{m}.csv")):
        device = om.Device.load(corpus / "devices" / row["file"])
        assert (device.num_qubits, len(device.couplers)) == (
            int(row["qubits"]),
            int(row["couplers"]),
        )
        # The table names none for Lucy, whose ring of 8 is one cell of the octagonal lattice.
        lattice = "octagonal" if "lucy" in row["file"] else row["lattice"]
        assert (device.lattice.name if device.lattice else "") == lattice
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


@pytest.mark.parametrize("pattern", ["braket/*", "iqm/*", "rigetti/braket_*"])
def test_brakets_files_with_only_provider_hold_the_same_figures(corpus, tmp_path, pattern):
    for path in (corpus / "devices").glob(pattern):
        tree = json.loads(path.read_text())
        tree = json.loads(tree) if isinstance(tree, str) else tree
        (tmp_path / "old.json").write_text(json.dumps(tree | {"standardized": None}))
        new, old = (om.Device.load(each).to_target() for each in (path, tmp_path / "old.json"))
        for name in new.operation_names - {"reset"}:
            errors = [{at: getattr(e, "error", 0) for at, e in t[name].items()} for t in (new, old)]
            assert errors[0] == pytest.approx(errors[1]), (path.name, name)
        assert old.qubit_properties[3].t1 == pytest.approx(new.qubit_properties[3].t1)


def test_rigettis_files_give_the_simultaneous_figure_and_only_native_gates(corpus):
    folder = corpus / "devices/rigetti"
    error = om.Device.load(folder / "qcs_isa_aspen-m-3.json").error("rx", "40")
    assert error == pytest.approx(0.0811, abs=1e-4)
    device = om.Device.load(folder / "braket_aspen-m_2022-12-07.json")
    placed = om.map_circuit(quantum_volume(4, seed=1), device).circuit
    assert placed.count_ops().keys() <= {"rx", "rz", "cz", "cp", "xx_plus_yy"}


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
