"""`check`: whether our reading of a source or an output makes physical sense."""
