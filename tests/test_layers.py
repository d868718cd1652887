import ast
from pathlib import Path

import pytest

import orbitmap

ROOT = Path(orbitmap.__file__).parent
LAYERS = [
    {"_errors", "_arrays", "_kernel", "_kernel_cache", "_files"},
    {"_lattice"},
    {"_device", "_pattern"},
    {"_search"},
    {"_circuits", "_readers"},
    {"_mapping", "_compile"},
    {"_cli", "_plotting", "_plugin", "transpiler", "mapomatic", "__init__", "__main__"},
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names}
# `plot()` methods are the one way up, and import on use.
ALLOWED = {("_mapping/device.py", "_plotting"), ("_mapping/result.py", "_plotting")}


@pytest.mark.parametrize("layer", sorted(LEVEL))
def test_imports_point_down(layer):
    for path in [*ROOT.glob(f"{layer}.py"), *ROOT.glob(f"{layer}/*.py")]:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                package, *inner = (getattr(node, "module", None) or node.names[0].name).split(".")
                assert package != "qiskit" or LEVEL[layer] >= LEVEL["_circuits"], path
                if package == "orbitmap" and inner:
                    excused = (path.relative_to(ROOT).as_posix(), inner[0]) in ALLOWED
                    assert excused or LEVEL[inner[0]] <= LEVEL[layer], path


def test_no_module_is_outside_the_layers():
    assert {
        path.relative_to(ROOT).parts[0].removesuffix(".py") for path in ROOT.rglob("*.py")
    } == set(LEVEL)
