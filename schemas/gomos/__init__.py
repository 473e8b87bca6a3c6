"""Record tables of GOMOS. Layout 0 is up to issue 3/H of the specification, 1 is 3/I and 3/J, 2 is 3/K."""
