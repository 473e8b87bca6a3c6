"""The mappings of SCIAMACHY's Level 2."""
