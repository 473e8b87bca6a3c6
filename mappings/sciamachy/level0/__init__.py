"""The mappings of SCIAMACHY's Level 0."""
