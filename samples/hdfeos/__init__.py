"""Synthetic HDF-EOS5 swath files."""
