"""The mappings of SCIAMACHY's Levels 1b and 1c."""
