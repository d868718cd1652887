"""A quick estimate of the number of matches, for refusing what could never finish."""

from __future__ import annotations

import numpy as np

from orbitmap._device.graph import Graph
from orbitmap._search.backtrack import Rules

_POPULATION = 2048


def estimate_count(rules: Rules, graph: Graph) -> float:
    """Grow a sample of partial matches node by node, and multiply the rates of growth."""
    random = np.random.default_rng(0)
    sample = np.empty((1, 0), dtype=np.int32)
    count = 1.0
    for node, (parent, twin, pin) in enumerate(
        zip(rules.parent, rules.twin, rules.pins, strict=True)
    ):
        allowed = rules.qubit_masks[rules.qubit_rule[node]]
        if parent >= 0:
            arcs, owners = graph.leaving(sample[:, parent].astype(np.int64))
            qubits, keep = rules.heads[arcs], rules.arc_masks[rules.arc_rule[node], arcs]
            growth = 1 / len(sample)
        else:
            options = np.flatnonzero(allowed) if pin < 0 else np.array([pin])
            if not len(options):
                return 0.0
            owners = random.integers(len(sample), size=_POPULATION)
            qubits, keep = random.choice(options, _POPULATION), np.ones(_POPULATION, np.bool_)
            growth = len(options) / _POPULATION
        if twin >= 0:
            keep &= qubits == sample[owners, twin]
        else:
            keep &= allowed[qubits] & ((qubits == pin) | (pin < 0))
        kept = np.flatnonzero(keep)
        chosen = random.permutation(kept)[: 4 * _POPULATION]
        growth *= len(kept) / max(len(chosen), 1)
        if twin < 0:
            chosen = chosen[(sample[owners[chosen]] != qubits[chosen, None]).all(axis=1)]
        count *= growth * len(chosen)
        if not len(chosen):
            return 0.0
        chosen = chosen[:_POPULATION]
        sample = np.column_stack([sample[owners[chosen]], qubits[chosen]])
    return count
