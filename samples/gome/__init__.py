"""Synthetic GOME products."""
