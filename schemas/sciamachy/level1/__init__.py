"""Record tables of SCIAMACHY's Levels 1b and 1c."""
