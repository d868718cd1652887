"""A chip as arrays: its graph, its calibration, and synthetic noise."""
