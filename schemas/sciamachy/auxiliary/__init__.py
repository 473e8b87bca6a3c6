"""Record tables of SCIAMACHY's auxiliary files."""
