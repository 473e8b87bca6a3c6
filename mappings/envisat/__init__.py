"""What all ENVISAT products share: detection, headers, and the default mapping of a data set."""
