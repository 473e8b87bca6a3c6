"""The calibration files whose data sets the Level 1b processor copies into its products."""

from atmo2cf.mappings.envisat.definition import ProductType, Version
from atmo2cf.mappings.product import Kind
from atmo2cf.mappings.sciamachy import calibration

PRODUCTS = tuple(
    ProductType(
        Kind(name, "SCIAMACHY", "ENVISAT", "auxiliary", f"SCIAMACHY {title}", f"{summary} An input of the Level 1b processor."),
        (Version(0, (), data_sets),),
        calibration.add_calibration,
    )
    for name, data_sets, title, summary in (
        ("SCI_LK1_AX", calibration.LEAKAGE, "leakage current parameters", "The dark signal of the detectors and PMDs along the orbit."),
        ("SCI_PE1_AX", calibration.PPG_ETALON, "pixel-to-pixel gain and etalon", "Gain, etalon and fitness of each detector pixel."),
        ("SCI_SP1_AX", calibration.SPECTRAL, "spectral calibration parameters", "Basis wavelengths, and polynomials along the orbit."),
        ("SCI_SU1_AX", calibration.SUN_REFERENCE, "sun reference spectra", "Mean solar spectra from several kinds of measurement."),
    )
)
