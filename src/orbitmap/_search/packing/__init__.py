"""Several parts at once, as set packing."""
