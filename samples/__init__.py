"""Synthetic products, for trying things out and for the tests. No reader imports this package."""
