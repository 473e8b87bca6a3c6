"""The records of GOME-2 Levels 1a and 1b, formats 10 to 13."""
