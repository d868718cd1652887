"""Branch and bound for any graph, with the bounds and heuristics that serve it."""
