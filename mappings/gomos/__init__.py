"""GOMOS, the stellar occultation spectrometer on ENVISAT."""
