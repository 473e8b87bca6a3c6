"""What the bytes mean: records become CF groups here."""
