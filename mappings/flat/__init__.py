"""Products as rows that can be put end to end: what `merge` takes from each."""
