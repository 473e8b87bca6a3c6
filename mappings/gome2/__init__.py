"""GOME-2 on Metop."""
