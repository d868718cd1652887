"""Listing, scoring and choosing the layouts of a pattern on a chip."""
