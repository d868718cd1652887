"""Compiling, as five steps in a straight line. `pipeline.py` shows the whole."""
