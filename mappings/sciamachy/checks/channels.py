"""The wavelengths that SCIAMACHY's detectors can see."""

import numpy as np

# The shortest and the longest of channels 1 to 8 in nm, with their blinded ends and about 5 nm to spare.
CHANNEL_ENDS_NM = np.array([(207, 340), (295, 418), (378, 634), (590, 818), (768, 1069), (966, 1779), (1929, 2050), (2254, 2392)])
