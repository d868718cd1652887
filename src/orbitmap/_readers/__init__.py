"""Calibration files: one reader for each format."""
