"""mapomatic's functions on orbitmap's engines: `import orbitmap.mapomatic as mm`."""

from orbitmap.mapomatic import circuits, layouts
from orbitmap.mapomatic.circuits import active_bits, deflate_circuit, inflate_circuit
from orbitmap.mapomatic.layouts import best_overall_layout, evaluate_layouts, matching_layouts

__all__ = [
    "active_bits",
    "best_overall_layout",
    "circuits",
    "deflate_circuit",
    "evaluate_layouts",
    "inflate_circuit",
    "layouts",
    "matching_layouts",
]
