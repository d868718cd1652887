"""Unit cells, the built-in lattice families, and recognising them in a bare graph."""
