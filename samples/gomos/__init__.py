"""Synthetic GOMOS products."""
