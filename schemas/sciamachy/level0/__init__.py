"""Record tables of SCIAMACHY's Level 0."""
