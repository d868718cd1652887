"""Matching and scoring through a lattice's translations: the paper's Algorithms 1 and 2."""
