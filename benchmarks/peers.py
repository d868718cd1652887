"""The paper's three tasks, done by us and by each peer. Each returns (seconds, answer)."""

import math
import warnings
from types import SimpleNamespace

import numpy as np
import rustworkx
from common import cost_of, routed_deutsch_jozsa, time_best, time_once, vf2_post_layout

import orbitmap as om

# mapomatic warns at every instruction, which would only slow it down.
warnings.simplefilter("ignore", DeprecationWarning)


def fingerprint(layouts):
    """The same for the same set of rows, in any order."""
    rows = np.asarray(layouts, dtype=np.uint64)
    mixed = rows @ np.random.default_rng(0).integers(1 << 62, size=rows.shape[1], dtype=np.uint64)
    return len(rows), int((mixed * (mixed >> np.uint64(29))).sum() >> np.uint64(44))


class Case:
    def __init__(self, lattice, device):
        self.device, self.circuit = device, routed_deutsch_jozsa(lattice)

    def matching(self, symmetry=True):
        seconds, layouts = time_best(
            lambda: om.all_layouts(self.circuit, self.device, symmetry=symmetry)
        )
        return seconds, fingerprint(layouts)

    def vf2(self, start, id_order):
        pairs = [
            [self.circuit.find_bit(bit).index for bit in each.qubits] for each in self.circuit.data
        ]
        chip, pattern = rustworkx.PyGraph(), rustworkx.PyGraph(multigraph=False)
        chip.extend_from_edge_list(list(map(tuple, self.device.couplers.tolist())))
        pattern.extend_from_edge_list([tuple(pair) for pair in pairs if len(pair) == 2])
        options = {"subgraph": True, "induced": False, "id_order": id_order}
        start()
        seconds, found = time_once(lambda: list(rustworkx.vf2_mapping(chip, pattern, **options)))
        start()
        return seconds, fingerprint([sorted(each.keys(), key=each.__getitem__) for each in found])

    def scoring(self):
        layouts = om.all_layouts(self.circuit, self.device)
        seconds, costs = time_best(lambda: om.score_layouts(self.circuit, self.device, layouts))
        return seconds, float(np.exp(-costs).sum())

    def mapomatic_scoring(self, start):
        from mapomatic.layouts import default_cost

        layouts, backend = om.all_layouts(self.circuit, self.device).tolist(), self._backend()
        start()
        seconds, scored = time_once(lambda: default_cost(self.circuit, layouts, backend))
        return seconds, math.fsum(1 - error for _, error in scored)

    def best(self, symmetry=True, device=None):
        device = device or self.device
        seconds, found = time_best(lambda: om.best_layouts(self.circuit, device, symmetry=symmetry))
        return seconds, float(found.costs[0])

    def best_from_target(self):
        return self.best(device=self.device.to_target())

    def mapomatic(self, start):
        from mapomatic import best_overall_layout

        backend = self._backend()
        start()
        seconds, best = time_once(
            lambda: best_overall_layout(self.circuit, backend, call_limit=None)
        )
        return seconds, -math.log1p(-best[2])

    def vf2_post_layout(self, start):
        target = self.device.to_target()
        search, apply = vf2_post_layout(self.circuit, target)
        start()
        seconds, layout = time_once(search)
        return seconds, cost_of(apply(layout), target)

    def _backend(self):
        """What mapomatic asks of a backend, as bare lookups: quicker than IBM's own classes."""
        target = self.device.to_target()
        errors = {
            name: {place: each.error for place, each in target[name].items()}
            for name in ("sx", "x", "cx", "measure")
        }
        properties = SimpleNamespace(
            gate_error=lambda name, at: errors[name][tuple(at) if name == "cx" else (at,)],
            readout_error=lambda qubit: errors["measure"][qubit,],
        )
        configuration = SimpleNamespace(
            basis_gates=["rz", "sx", "x", "cx"],
            num_qubits=target.num_qubits,
            simulator=False,
            coupling_map=list(map(list, errors["cx"])),
            backend_name=self.device.name,
        )
        return SimpleNamespace(properties=lambda: properties, configuration=lambda: configuration)
