"""SCIAMACHY, the nadir, limb and occultation spectrometer on ENVISAT."""
