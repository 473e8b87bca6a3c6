"""Record tables of SCIAMACHY."""
