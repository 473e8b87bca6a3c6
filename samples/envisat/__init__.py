"""The ENVISAT container, and the orbit files."""
