"""Qiskit circuits and targets: reading them into arrays, moving them, compiling them."""
