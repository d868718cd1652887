import subprocess
import sys

import pytest
from oracles import ghz

import orbitmap as om


def test_compiling_imports_no_other_sdk():
    script = (
        "import sys, qiskit, orbitmap as om\n"
        "[getattr(om, name) for name in om.__all__]\n"
        "om.remap(qiskit.QuantumCircuit(1), om.Device.grid(2, 2)).circuit\n"
        "print(*{name.partition('.')[0] for name in sys.modules})"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert {"braket", "cirq", "pytket", "sympy", "numba"}.intersection(run.stdout.split()) == {
        "numba"
    }


@pytest.mark.parametrize("sdk", ["braket", "cirq", "pytket"])
def test_a_missing_extra_says_what_to_install(monkeypatch, sdk):
    result = om.map_circuit(ghz(2), om.Device.grid(2, 2))
    for name in list(sys.modules):
        if name.startswith(f"orbitmap._sdks.{sdk}"):
            monkeypatch.delitem(sys.modules, name)
        elif name.partition(".")[0] == sdk:
            monkeypatch.setitem(sys.modules, name, None)
    with pytest.raises(om.InputError, match=f"extra `{sdk}`; run: pip install .*{sdk}"):
        getattr(result, f"to_{sdk}")()
