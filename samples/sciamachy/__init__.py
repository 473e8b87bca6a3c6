"""Synthetic SCIAMACHY products."""
