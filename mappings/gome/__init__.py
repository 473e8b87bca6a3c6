"""GOME on ERS-2."""
