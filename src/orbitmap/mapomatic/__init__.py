"""mapomatic's functions on orbitmap's engines: `import orbitmap.mapomatic as mm`."""

import orbitmap
from orbitmap.mapomatic import circuits, layouts, version
from orbitmap.mapomatic.circuits import active_bits, deflate_circuit, inflate_circuit
from orbitmap.mapomatic.layouts import best_overall_layout, evaluate_layouts, matching_layouts
from orbitmap.mapomatic.version import version as __version__

__all__ = [
    "__version__",
    "about",
    "active_bits",
    "best_overall_layout",
    "circuits",
    "deflate_circuit",
    "evaluate_layouts",
    "inflate_circuit",
    "layouts",
    "matching_layouts",
    "version",
]


def about() -> None:
    """Print the versions, as mapomatic does."""
    print(f"mapomatic {__version__}'s functions, from orbitmap {orbitmap.__version__}")  # noqa: T201
