"""Synthetic GOME-2 products."""
