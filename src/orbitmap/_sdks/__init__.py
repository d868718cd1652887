"""Circuits from and to Braket, Cirq and pytket: one module an SDK, imported on use."""
