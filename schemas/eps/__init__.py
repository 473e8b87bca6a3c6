"""The EPS native container of the Metop instruments."""
