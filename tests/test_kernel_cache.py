"""Each test runs a copy of the package in fresh processes, with a cache of its own."""

import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import orbitmap

SOURCE = Path(orbitmap.__file__).parent
INNER = """
from orbitmap._kernel import kernel
from orbitmap._trial_constant import STEP

@kernel
def inner(value):
    return value + STEP
"""
OUTER = """
from orbitmap._kernel import kernel
from orbitmap._trial_inner import (
    inner,
)

@kernel
def outer(value):
    return 2 * inner(value)
"""
RUN = (
    "from orbitmap._trial_outer import outer\n"
    "print(outer(1), outer(0.5), sum(outer.stats.cache_hits.values()))"
)


@pytest.fixture
def package(tmp_path):
    copy = tmp_path / "orbitmap"
    shutil.copytree(SOURCE, copy, ignore=shutil.ignore_patterns("__pycache__"))
    for name, text in (("constant", "STEP = 1"), ("inner", INNER), ("outer", OUTER)):
        (copy / f"_trial_{name}.py").write_text(text)
    return copy


def run(package, before=""):
    """Two answers, and how many of them came from the cache."""
    settings = {"NUMBA_CACHE_DIR": str(package.parent / "cache"), "PYTHONPATH": str(package.parent)}
    command = [sys.executable, "-B", "-c", before + RUN]
    return subprocess.check_output(command, env=os.environ | settings, text=True).strip()


def test_a_change_to_anything_inlined_compiles_anew(package):
    assert [run(package), run(package)] == ["4 3.0 0", "4 3.0 2"]
    (package / "_trial_inner.py").write_text(INNER.replace("+", "-"))
    assert run(package) == "0 -1.0 0"
    (package / "_trial_constant.py").write_text("STEP = 2")
    assert run(package) == "-2 -3.0 0"


def flip_a_byte(data):
    middle = len(data) // 2
    return data[:middle] + bytes([data[middle] ^ 255]) + data[middle + 1 :]


@pytest.mark.parametrize(
    ("suffix", "damage"),
    [("nbi", lambda data: b""), ("nbc", lambda data: data[:99]), ("nbc", flip_a_byte)],
    ids=["empty index", "short code", "changed code"],
)
def test_a_damaged_file_is_compiled_anew_and_replaced(package, suffix, damage):
    run(package)
    paths = list(package.parent.glob(f"cache/*/*.{suffix}"))
    assert paths
    for path in paths:
        path.write_bytes(damage(path.read_bytes()))
    assert [run(package), run(package)] == ["4 3.0 0", "4 3.0 2"]


def test_code_filed_under_another_signature_is_not_run(package):
    run(package)
    first, second = sorted(package.parent.glob("cache/*/*.outer-*.nbc"))
    second.write_bytes(first.read_bytes())
    assert run(package) == "4 3.0 1"


@pytest.mark.skipif(os.name == "nt", reason="needs a limit on the size of files")
def test_a_full_disk_only_loses_the_cache(package):
    full = "import resource\nresource.setrlimit(resource.RLIMIT_FSIZE, (1024, 1024))\n"
    assert [run(package, full), run(package)] == ["4 3.0 0", "4 3.0 0"]


def test_modules_with_kernels_import_only_in_the_way_that_the_stamp_follows():
    paths = [path for path in SOURCE.rglob("*.py") if "kernel\ndef " in path.read_text("utf-8")]
    assert paths
    for path in paths:
        for node in ast.parse(path.read_text("utf-8")).body:
            assert not getattr(node, "level", 0), path
            assert not isinstance(node, ast.Import) or "orbitmap" not in ast.unparse(node), path
