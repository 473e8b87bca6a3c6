"""Physics as the judge of a tree: the tests that every product gets, and the words in which a mapping adds its own."""
