"""The best connected sets of qubits, each priced by its cheapest spanning tree."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from orbitmap._arrays import Bools, Floats, Longs
from orbitmap._device.graph import Graph
from orbitmap._search.budget import Budget
from orbitmap._search.exact.subtrees import MAX_ENTRIES, subtree_bounds
from orbitmap._search.integer.programme import GAP, Programme
from orbitmap._search.line import MAX_QUBITS
from orbitmap._search.podium import Outcome, SetPodium

_SEEDS, _SMOOTHINGS = 200, 4


@dataclass(frozen=True, eq=False)
class Ground:
    """Some of a chip's qubits, with the cost of each and of each arc between them."""

    qubits: Longs
    graph: Graph
    site: Floats
    link: Floats

    def on(self, kept: Longs) -> Ground:
        graph, arcs = self.graph.induced(kept := np.sort(kept))
        return Ground(self.qubits[kept], graph, self.site[kept], self.link[arcs])


def best_connected(
    ground: Ground, size: int, k: int, required: Sequence[int], budget: Budget
) -> Outcome:
    """Each layout is a set of qubits, ascending, that holds those `required`."""
    live = np.isfinite(ground.site)
    ground = ground.on(np.flatnonzero(live))
    worst = (each.max(where=np.isfinite(each), initial=0.0) for each in (ground.site, ground.link))
    podium = SetPodium(k, size, size * sum(worst) * (1 + GAP) or 1.0)
    if required:
        ground = ground.on(
            ground.graph.around(np.searchsorted(ground.qubits, required[:1]), size - 1)
        )
    if len(ground.qubits) < size or not np.isin(required, ground.qubits).all():
        return podium.outcome(math.inf)
    bounds, unseen = _loose_bounds(ground, size), math.inf
    if (room := MAX_ENTRIES * len(bounds) // (size * max(len(ground.link), 1))) < len(bounds):
        ground, bounds, unseen = _narrowed(ground, bounds, _promise(ground), room, required)
    bounds = np.maximum(
        bounds, subtree_bounds(ground.graph, ground.site, ground.link, size, budget)
    )
    seeds = np.searchsorted(ground.qubits, required) if required else np.argsort(bounds)[:_SEEDS]
    for seed in seeds.tolist():
        if budget.seconds_left > 0 or not podium.full:
            _offer(ground, _grown(ground, seed, size, required), size, required, podium)
    if (wanted := int((bounds * (1 + GAP) < podium.threshold).sum())) < size:
        return podium.outcome(min(unseen * (1 + GAP), podium.threshold))
    least = float(bounds.min())
    ground, _, dropped = _narrowed(ground, bounds, bounds, min(wanted, MAX_QUBITS), required)
    searched = max(least, _search(ground, size, required, podium, budget))
    return podium.outcome(min(min(unseen, dropped) * (1 + GAP), searched))


def _cheapest_links(ground: Ground) -> Floats:
    cheapest = np.full(len(ground.site), np.inf)
    np.minimum.at(cheapest, ground.graph.arcs.heads, ground.link)
    return cheapest


def _loose_bounds(ground: Ground, size: int) -> Floats:
    """On the sets that hold each qubit: all the others bring themselves and one coupler."""
    charges = np.partition(ground.site + _cheapest_links(ground), size - 1)[: size - 1]
    return ground.site + float(charges.sum())


def _promise(ground: Ground) -> Floats:
    """Lowest where a whole neighbourhood is good."""
    arcs, scores = ground.graph.arcs, ground.site + _cheapest_links(ground)
    scores = np.minimum(scores, 3 * np.median(scores))
    for _ in range(_SMOOTHINGS):
        around = np.bincount(arcs.heads, scores[arcs.tails()], len(scores))
        scores = (scores + around) / (1 + np.diff(arcs.starts))
    return scores


def _narrowed(
    ground: Ground, bounds: Floats, scores: Floats, room: int, required: Sequence[int]
) -> tuple[Ground, Floats, float]:
    """To the qubits of the lowest scores; with their bounds, and one for the sets that are lost."""
    kept = np.isin(ground.qubits, required)
    kept[np.argsort(scores, kind="stable")[:room]] = True
    return ground.on(np.flatnonzero(kept)), bounds[kept], float(bounds[~kept].min(initial=np.inf))


def _grown(ground: Ground, seed: int, size: int, required: Sequence[int]) -> list[int]:
    """Greedily, after the shortest ways to whatever is required."""
    members, frontier = dict[int, None](), [(0.0, seed)]
    for qubit in _ways(ground, seed, np.searchsorted(ground.qubits, required).tolist()):
        heapq.heappush(frontier, (-1.0, qubit))
    while frontier and len(members) < size:
        qubit = heapq.heappop(frontier)[1]
        if qubit not in members:
            members[qubit] = None
            for link, other in _links(ground, qubit):
                heapq.heappush(frontier, (link + ground.site[other], other))
    return list(members)


def _ways(ground: Ground, seed: int, goals: Sequence[int]) -> list[int]:
    before, queue, ways = {seed: seed}, [seed], [seed]
    for qubit in queue if len(goals) > 1 else ():
        for _, other in _links(ground, qubit):
            if other not in before:
                before[other] = qubit
                queue.append(other)
    for qubit in goals:
        while qubit in before and qubit not in ways:
            ways.append(qubit)
            qubit = before[qubit]
    return ways


def _links(ground: Ground, qubit: int) -> Iterator[tuple[float, int]]:
    own = slice(*ground.graph.arcs.starts[qubit : qubit + 2])
    pairs = zip(ground.link[own].tolist(), ground.graph.arcs.heads[own].tolist(), strict=True)
    return (pair for pair in pairs if pair[0] < math.inf)


def _offer(
    ground: Ground, members: Sequence[int], size: int, required: Sequence[int], podium: SetPodium
) -> None:
    """At the cost of their cheapest spanning tree, if they have one."""
    qubits = np.sort(ground.qubits[list(members)])
    if len(members) < size or not np.isin(required, qubits).all():
        return
    waiting, frontier, terms = set(members), [(0.0, min(members))], list[float]()
    while frontier:
        link, qubit = heapq.heappop(frontier)
        if qubit in waiting:
            waiting.remove(qubit)
            terms += [link, ground.site[qubit]]
            for pair in _links(ground, qubit):
                if pair[1] in waiting:
                    heapq.heappush(frontier, pair)
    if not waiting:
        podium.add(qubits[None].astype(np.int32), np.array([math.fsum(terms)]))


def _search(
    ground: Ground, size: int, required: Sequence[int], podium: SetPodium, budget: Budget
) -> float:
    free, never = np.zeros(len(ground.site)), np.full(len(ground.site), np.inf)
    programme = Programme(ground.graph, size, ground.site, free, never, ground.link)
    chosen = programme.chosen
    programme.require(
        [(programme.heads, programme.arcs, 1), (chosen, programme.root, 1), (chosen, chosen, -1)],
        0,
        0,
    )
    if required:
        held = np.searchsorted(ground.qubits, required)
        programme.lowest[chosen[held]] = programme.lowest[programme.root[held[0]]] = 1
    else:
        programme.root_first()

    def take(root: int, used: Bools) -> None:
        _offer(ground, [root, *programme.heads[used].tolist()], size, required, podium)

    return programme.search(podium, take, budget, by_set=True)
