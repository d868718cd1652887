"""Sources of candidate routings. `propose.py` lists them."""
