"""A whole tree of products, converted, verified and recorded. The driver imports no numpy: only `work` does, in the workers."""
