import json
import os
import random
import re

import pytest
from oracles import all_snapshots, ghz, is_supported, same_operator
from samples import IBM_ROWS, TEXTS, TREES, quality_metrics, table

import orbitmap as om


@pytest.fixture
def load(tmp_path):
    def call(content):
        path = tmp_path / "chip.dat"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return om.Device.load(path)

    return call


def figures(device):
    target = device.to_target()
    by_place = {
        (name, place): each and (each.error, each.duration)
        for name in target
        for place, each in target[name].items()
    }
    return device.labels, by_place, [(q.t1, q.t2) for q in target.qubit_properties or ()]


EXPECTED = {
    "ibm csv": {
        "cz 1 0": 0.004,
        "cz 3 2": 1,
        "sx 4": 1,
        "measure 4": 1,
        "measure 3": 0.04,
        "rz 0": 0,
    },
    "old ibm csv": {"cx 0 1": 0.015, "cx 1 2": 0.02, "cx 2 1": 1, "u2 0": 0.001, "u3 0": 0.001999},
    "plain": {"cz B A": 0.01, "cx C B": 1, "sx C": 0.002, "measure C": 0.03},
    "ibm json": {"ecr 1 0": 0.01, "ecr 0 1": 1, "measure 1": 0.03},
    "rigetti": {"cz 7 0": 0.02, "cz 7 10": 1, "iswap 7 10": 0.03, "rx 7": 0.001, "measure 11": 1},
    "braket": {"cz 2 1": 0.01, "cz 10 11": 1, "cz 1 11": 1, "r 2": 0.001, "measure 10": 0.03},
    "ionq": {"rzz 2 0": 0.01, "gpi 1": 0.001, "gpi2 1": 0.001, "measure 2": 0.005},
    "iqm": {"cz QB1 QB2": 0.01, "cz QB1 QB10": 1, "r QB2": 0.002, "measure QB10": 0.03},
    "google": {"sycamore 0_10 0_9": 0.008, "u 0_9": 0.002, "measure 1_10": 0.02},
}


@pytest.mark.parametrize("name", TEXTS)
def test_each_format_is_read_and_can_be_compiled_for(load, name):
    device = load(TEXTS[name])
    for what, error in EXPECTED[name].items():
        gate, *labels = what.split()
        assert device.error(gate, labels) == pytest.approx(error), what
    circuit = ghz(min(3, device.num_qubits), measure=False)
    placed = om.map_circuit(circuit, device, trials=2).circuit
    assert is_supported(placed, device.to_target())
    assert same_operator(placed, circuit)


def test_labels_sort_as_numbers_and_times_are_kept(load):
    assert load(json.dumps(TEXTS["braket"])).labels == ("1", "2", "10", "11")
    assert load(TEXTS["google"]).labels == ("0_9", "0_10", "1_10")
    target = load(TEXTS["ibm csv"]).to_target()
    assert target.qubit_properties[0].t2 == pytest.approx(80.25e-6)
    assert target["cz"][0, 1].duration == pytest.approx(68e-9)


def edited(change):
    return [IBM_ROWS[0], *([change(cell) for cell in row] for row in IBM_ROWS[1:])]


def as_percent(cell):
    return re.sub(r"\b0\.(0\d)(\d*)", lambda match: f"{int(match[1])}.{match[2] or 0}%", cell)


WHOLE = table(IBM_ROWS)
SAVED_FORMS = {
    "byte-order mark": WHOLE.encode("utf-8-sig"),
    "utf-16": WHOLE.encode("utf-16"),
    "utf-16 without a mark": WHOLE.encode("utf-16-le"),
    "code page": WHOLE.encode("cp1252", "replace"),
    "best-fit code page": WHOLE.replace("√", "v").encode("cp1252"),
    "crlf": WHOLE.replace("\n", "\r\n"),
    "decimal commas": table(edited(lambda cell: cell.replace(".", ",")), ";"),
    "tabs": table(IBM_ROWS, "\t").replace('"', ""),
    "full-width brackets": WHOLE.replace("(", "\uff08").replace(")", "\uff09"),
    "qubits as decimals": re.sub(r'(?m)^"(\d)"', r'"\1.0"', WHOLE),
    "upper case": WHOLE.upper(),
    "reordered columns": table(row[::-1] for row in IBM_ROWS),
    "unknown column": table([*row, "Notes, mine"] for row in IBM_ROWS),
    "sorted rows": table([IBM_ROWS[0], *IBM_ROWS[:0:-1]]),
    "empty rows": WHOLE.replace("\n", "\n\n,,,,,,,,\n"),
    "title": "sep=,\nQubit figures; Monday\n\n" + WHOLE,
    "percentages": table(edited(as_percent)),
}


@pytest.mark.parametrize("form", SAVED_FORMS)
def test_files_as_people_save_them(load, form):
    assert figures(load(SAVED_FORMS[form])) == figures(load(WHOLE))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"0.02"', '"abc"', "line 3: expected a number"),
        ('"0.02"', '"2"', "line 3: .*between 0 and 1"),
        ('"0.02"', '"inf"', "line 3"),
        ('"0.0003","0.0003",', '"0.0003",', "line 3: expected 9 cells"),
        ('"3","90.5"', '"2","90.5"', "line 5: a second row"),
        ('"1:0.004"', '"9:0.004"', "line 2: .*qubit 9"),
        ('"1:68"', '"02:08"', "line 2: .*spreadsheet"),
        ('"120.5"', '"1,205"', "line 3: .*thousands"),
        ("Pauli-X error", "sx error", "line 1: .*same figure"),
        ("CZ error", "Other", "no column CZ"),
    ],
)
def test_what_is_broken_is_named_with_its_line(load, old, new, message):
    with pytest.raises(om.InputError, match=f"chip.dat, .*{message}"):
        load(WHOLE.replace(old, new, 1))


def test_a_blank_is_never_perfect(load):
    assert load(WHOLE.replace('"0.02"', '""')).error("measure", 1) == 0.04
    assert load(WHOLE.replace("Yes", "No", 1)).error("cz", (0, 1)) == 1
    with pytest.raises(om.InputError, match="blank"):
        load(re.sub(r'"0\.0\d"', '""', WHOLE))


def mangled_tree(tree, chance):
    if chance.random() < 0.02:
        return chance.choice([None, -1, 2.5, 1e400, 10**400, "x", "", True, [], {}, [[1]], [1, 1]])
    if isinstance(tree, dict):
        return {
            key: mangled_tree(each, chance) for key, each in tree.items() if chance.random() > 0.01
        }
    return [mangled_tree(each, chance) for each in tree] if isinstance(tree, list) else tree


@pytest.mark.parametrize("name", TEXTS)
def test_fuzzing_gives_a_device_or_an_input_error(load, name):
    chance, text, outcomes = random.Random(name), TEXTS[name], set()
    for round_ in range(600):
        lines, at = text.splitlines(), chance.randrange(len(text))
        junk = chance.choice([*'",;:\t\n-_.e%09x\0{[', "1e999", "²", "\r"])
        forms = [
            text[:at],
            "\n".join(chance.sample(lines, len(lines))),
            text[:at] + junk + text[at + 1 :],
        ]
        if name in TREES:
            forms += [json.dumps(mangled_tree(TREES[name](), chance))] * 2
        try:
            load(forms[round_ % len(forms)]).to_target()
            outcomes.add("device")
        except om.InputError:
            outcomes.add("error")
    assert outcomes == {"device", "error"}


@pytest.mark.parametrize("backend", all_snapshots(), ids=lambda backend: backend.name)
def test_properties_files_match_their_backends(backend):
    device = om.Device.load(os.path.join(backend.dirname, backend.props_filename))
    assert device.num_qubits == backend.num_qubits
    for name in backend.target:
        for place, each in backend.target[name].items():
            if each is not None and each.error is not None:
                assert device.error(name, place) == each.error
    pairs = {tuple(sorted(pair)) for pair in backend.coupling_map or ()}
    assert set(map(tuple, device.couplers.tolist())) == pairs


@pytest.mark.parametrize(
    ("slip", "meant"), [("meas", "measure"), ("xs", "sx"), ("raedout", "measure"), ("sqrtx", "sx")]
)
def test_a_slip_in_a_plain_table_is_named_with_the_likely_instruction(load, slip, meant):
    with pytest.warns(RuntimeWarning, match=f"line 3: .*'{slip}'.*did you mean '{meant}'"):
        device = load(f"instruction,qubits,error\nsx,A,0.001\n{slip},B,0.02\ncz,A B,0.01\n")
    assert device.error(slip, "B") == 0.02


def with_readout_lengths(lengths, t1=("50,5", "60")):
    rows = [["Qubit", "T1 (us)", "Readout error", "sx error", "CZ error", "Readout length (ns)"]]
    rows += [[q, t1[q], "0,01", "0,001", f"{1 - q}:0.004", lengths[q]] for q in (0, 1)]
    return table(rows, ";")


@pytest.mark.parametrize("cell", ["2.180", "2.180,0", "2 180", "2\u202f180", "2'180", "2180"])
def test_thousands_separators_beside_decimal_commas(load, cell):
    target = load(with_readout_lengths([cell, "900"])).to_target()
    assert target["measure"][0,].duration == pytest.approx(2180e-9)


def test_a_mark_that_the_file_leaves_in_doubt_is_quoted(load):
    with pytest.raises(om.InputError, match=r"thousands.*'2\.180'"):
        load(with_readout_lengths(["2.180", "900"], t1=("50.5", "60")))
    target = load(with_readout_lengths(["900", "900"], t1=("50.125", "60.5"))).to_target()
    assert target.qubit_properties[0].t1 == pytest.approx(50.125e-6)


@pytest.mark.parametrize("blank", ["", "NaN"])
def test_a_two_qubit_column_that_is_all_blank_is_named(load, blank):
    rows = f"0,0.01,0.001,{blank}\n1,0.01,0.001,{blank}\n"
    with pytest.raises(om.InputError, match="CNOT error"):
        load(f"Qubit,Readout error,sx error,CNOT error\n{rows}")


@pytest.mark.parametrize("cell", ['"120.5"', '"0.02"', '"90.5"'])
def test_nan_is_a_blank(load, cell):
    nan, blank = (load(WHOLE.replace(cell, other, 1)) for other in ("NaN", ""))
    assert figures(nan) == figures(blank)


@pytest.mark.parametrize("first", [("", ""), (",", "0,"), (",", ","), ("Unnamed: 0,", "0,")])
def test_a_one_qubit_chip_needs_no_qubit_column(load, first):
    heading = "Frequency (GHz),T1 (µs),T2 (µs),Readout assignment error,√x (sx) error"
    device = load(f"{first[0]}{heading}\n{first[1]}4.97,180,230,0.03,0.0002\n")
    assert (device.labels, device.error("measure", "0")) == (("0",), 0.03)


def test_rigettis_simultaneous_figure_goes_before_the_isolated_one(load):
    tree = TREES["rigetti"]()
    each = [{"name": "fRB", "node_ids": [q], "value": v} for q, v in ((7, 0.92), (10, 0.0))]
    site = {"node_ids": [0, 7, 10], "characteristics": each}
    tree["benchmarks"].insert(0, {"name": "randomized_benchmark_simultaneous_1q", "sites": [site]})
    device = load(json.dumps(tree))
    assert [device.error("rx", q) for q in ("7", "10")] == pytest.approx([0.08, 0.001])


def test_iqms_other_figures_are_not_taken_for_gates(load):
    device = load(TEXTS["iqm"])
    assert device.labels == ("QB1", "QB2", "QB10")
    assert device.error("measure", "QB1") == pytest.approx(0.01)
    assert device.error("r", "QB10") == pytest.approx(0.002)
    times = [(each.t1, each.t2) for each in device.to_target().qubit_properties]
    assert times[:2] == [(4e-5, 1e-5), (None, 3e-5)]


def test_a_star_chip_couples_every_pair_and_leaves_out_its_resonator(load):
    values = {"characterization.model.COMPR1.t1_time": 5e-6}
    for q in (1, 2, 3):
        values[f"metrics.rb.prx.drag_crf.QB{q}.fidelity"] = 0.999
        values[f"metrics.ssro.measure.constant.QB{q}.fidelity"] = 0.98
        values[f"metrics.irb.cz.tgss.COMPR1__QB{q}.fidelity"] = 1 - q / 100
        values[f"metrics.irb.move.crf_crf.QB{q}__COMPR1.fidelity:n_interleaved_gates=2"] = (
            1 - q / 1e3
        )
    device = load(json.dumps(quality_metrics(values)))
    assert (device.num_qubits, len(device.couplers)) == (3, 3)
    assert device.error("cz", ("QB1", "QB3")) == pytest.approx(1 - 0.99 * 0.997**2)


def reversed_keys(tree):
    if isinstance(tree, dict):
        return {key: reversed_keys(tree[key]) for key in reversed(tree)}
    return [reversed_keys(each) for each in tree] if isinstance(tree, list) else tree


@pytest.mark.parametrize("name", TREES)
def test_trees_as_people_save_them(load, name):
    text = TEXTS[name]
    forms = [text.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-32", "cp1252")]
    forms += [
        text.replace("\n", "\r\n"),
        json.dumps(text),
        json.dumps(reversed_keys(TREES[name]())),
    ]
    assert all(figures(load(form)) == figures(load(text)) for form in forms)
