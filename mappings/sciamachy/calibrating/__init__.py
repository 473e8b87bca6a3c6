"""Level 1b counts to radiances, as nadc_tools computes them. It reads CF variables and knows no bytes."""
