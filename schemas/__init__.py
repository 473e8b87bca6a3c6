"""What the bytes are: field types, the record codec, containers and record tables."""
