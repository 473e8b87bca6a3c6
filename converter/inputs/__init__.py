"""What comes in: a delivered file is recognised, unpacked and opened as a product."""
