"""Chains, rings and connected sets as integer programmes, for SciPy's HiGHS."""
