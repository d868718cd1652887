"""Routing by beam search, priced by the chip's own figures. It sees only arrays."""
