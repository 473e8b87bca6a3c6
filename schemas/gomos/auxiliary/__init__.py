"""The records of the GOMOS auxiliary files. Layout 1 is that of issue 3/K; layout 0, and its sizes, are known from CODA alone."""
