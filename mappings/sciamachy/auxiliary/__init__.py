"""The mappings of SCIAMACHY's auxiliary files."""
