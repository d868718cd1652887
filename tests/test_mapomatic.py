"""The drop-in against the installed mapomatic."""

import inspect

import mapomatic
import pytest
from oracles import as_set, chain, ghz, line, on_edges, snapshot
from qiskit import transpile

import orbitmap as om
import orbitmap.mapomatic as mm

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")
BACKENDS = [
    *("ManilaV2", "LimaV2", "Perth", "GuadalupeV2", "MumbaiV2", "MelbourneV2", "YorktownV2"),
    *("BrooklynV2", "WashingtonV2", "Sherbrooke", "Torino", "Fez"),
]


def deflated(name):
    circuit = ghz(4, measure=False)
    if "reset" in snapshot(name).target:
        circuit.reset(1)
    circuit.measure_all()
    return mm.deflate_circuit(transpile(circuit, snapshot(name), seed_transpiler=2))


@pytest.mark.parametrize("name", BACKENDS)
def test_same_layouts_and_scores(name):
    backend, small = snapshot(name), deflated(name)
    for cmap in (backend, backend.coupling_map, backend.configuration().coupling_map):
        for strict in (False, True):
            layouts = mm.matching_layouts(small, cmap, strict)
            assert as_set(layouts) == as_set(mapomatic.matching_layouts(small, cmap, strict))
    ours, theirs = (tool.evaluate_layouts(small, layouts, backend) for tool in (mm, mapomatic))
    assert [score for _, score in ours] == pytest.approx([s for _, s in theirs], abs=1e-12)
    ours, theirs = (tool.layouts.default_cost(small, layouts, backend) for tool in (mm, mapomatic))
    assert ours == [(layout, pytest.approx(score, abs=1e-12)) for layout, score in theirs]
    ours, theirs = (tool.best_overall_layout(small, backend) for tool in (mm, mapomatic))
    assert ours[1:] == (theirs[1], pytest.approx(theirs[2], abs=1e-12))
    assert mm.layouts.unique_subsets(layouts) == mapomatic.layouts.unique_subsets(layouts)


def test_same_arguments():
    for module in ("circuits", "layouts"):
        ours, theirs = getattr(mm, module), getattr(mapomatic, module)
        for name in ours.__all__:
            mine, other = (
                inspect.signature(getattr(each, name)).parameters for each in (ours, theirs)
            )
            assert [(p.name, p.default) for p in mine.values()] == [
                (p.name, p.default) for p in other.values()
            ]


def test_successors_and_a_custom_cost_function():
    def lowest_qubits(circuit, layouts, backend):
        return [
            (each, backend.num_qubits + sum(q / 9**j for j, q in enumerate(each)))
            for each in layouts
        ]

    arguments = deflated("ManilaV2"), [snapshot("MumbaiV2"), snapshot("ManilaV2")], True
    ours, theirs = (
        t.best_overall_layout(*arguments, cost_function=lowest_qubits) for t in (mm, mapomatic)
    )
    assert ours == theirs


def test_deflate_and_inflate():
    routed = transpile(ghz(3), snapshot("Perth"), seed_transpiler=1)
    assert mm.active_bits(routed) == mapomatic.active_bits(routed)
    ours, theirs = (
        t.inflate_circuit(t.deflate_circuit(routed), [6, 5, 4], 9) for t in (mm, mapomatic)
    )
    assert [(e.name, e.qubits) for e in ours.data] == [(e.name, e.qubits) for e in theirs.data]
    with pytest.raises(om.InputError, match="different qubits"):
        mm.inflate_circuit(chain(2), [1, 1], 3)


@pytest.mark.parametrize(
    ("circuit", "reason"),
    [
        (ghz(2), "offer h"),
        (chain(4), "needs 4"),
        (on_edges([(0, 1), (1, 2), (2, 0)]), "map_circuit"),
    ],
)
def test_an_empty_answer_is_never_silent(circuit, reason):
    with pytest.warns(RuntimeWarning, match=reason):
        assert mm.best_overall_layout(circuit, line([0.01, 0.01])) == []


def test_versions_and_about(capsys):
    import mapomatic
    import mapomatic.version

    from orbitmap import mapomatic as ours

    ours.about()
    assert ours.__version__ == ours.version.version == mapomatic.version.version
    assert ours.__version__ in capsys.readouterr().out
    assert {name for name in dir(mapomatic) if name[0] != "_"} <= set(dir(ours))
