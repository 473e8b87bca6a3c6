"""Places are local paths or fsspec URLs. What is meant for a URL is made in a local file and then uploaded. Nothing here imports numpy."""
