"""Climatologies, look-up tables and other single records, with the grids and labels that only the specification gives."""

from __future__ import annotations

import numpy as np

from atmo2cf.mappings.conventions import dimensions
from atmo2cf.mappings.envisat.definition import DataSet, Reading
from atmo2cf.mappings.labels import add_numbers
from atmo2cf.mappings.sciamachy.auxiliary.texts import add_settings, settings
from atmo2cf.mappings.sciamachy.calibration import number_dimensions
from atmo2cf.mappings.sciamachy.vertical import state_direction
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.fields import Record
from atmo2cf.schemas.sciamachy.auxiliary import climatologies, lookup_tables, processor_inputs


def _single(name: str, record: Record, group: str, description: str, source: str | None = None) -> DataSet:
    return DataSet(name, "G", record, group, description, None, source=source)


LEVEL_1_SETTINGS = (
    settings("Static Parameters", "static_parameters"),
    _single("Spectrum Templates", processor_inputs.SPECTRUM_TEMPLATES, "spectrum_templates", "Spectra from which the etalon is found."),
    DataSet("External State Parameters", "G", processor_inputs.STATE_PARAMETERS, "state_parameters", "The timing of each state.", "state"),
    DataSet(
        "Processing Categories",
        "G",
        processor_inputs.PROCESSING_CATEGORIES,
        "processing_categories",
        "How states are processed.",
        "category",
    ),
    _single(
        "Pol. and Rad. Sens. Grids",
        processor_inputs.SENSITIVITY_GRIDS,
        "sensitivity_grids",
        "The mirror positions at which Level 1b products give sensitivities.",
        "pol_and_rad_sens_grids",
    ),
)
SCANNER_MODEL = (
    _single(
        "M_FACTOR_SCANNER_MODEL",
        processor_inputs.SCANNER_MODEL,
        "scanner_model",
        "Degradation of the mirrors and the bench.",
        "m_factor_mm",
    ),
)
PROFILES = (
    _single("MPI_CLIMATOLOGY", climatologies.MPI_CLIMATOLOGY, "mpi_climatology", "Zonal profiles of the Max Planck Institute in Mainz."),
    _single("USA_CLIMATOLOGY", climatologies.US_CLIMATOLOGY, "usa_climatology", "The AFGL standard atmospheres."),
    _single("BIAS_REF_CLIMATOLOGY", climatologies.REFERENCE_ATMOSPHERE, "reference_atmosphere", "The atmosphere of the infrared fits."),
)
CLOUDS = (
    _single("ISCCP_DATA_BASE", climatologies.CLOUD_TOP_PRESSURE, "isccp", "Monthly cloud-top pressures from ISCCP."),
    _single(
        "CLOUD_REFL_CLIMATOLOGY", climatologies.CLOUD_REFLECTANCE, "cloud_reflectance", "Reflectance and escape function by cloud type."
    ),
)
SURFACES = (
    _single("GLOBAL_TOPOGRAPHY", climatologies.TOPOGRAPHY, "topography", "The height of the Earth's surface."),
    _single("GLOBAL_ALBEDO_CLIMATOLOGY", climatologies.SURFACE_ALBEDO, "albedo", "Seasonal albedo, and the type of the surface."),
    _single("SPEC_REFLEC_DATA_BASE", climatologies.SPECTRAL_REFLECTANCE, "spectral_reflectance", "The spectrum of each type of surface."),
    _single("GLITTER_ALBEDO", climatologies.GLITTER_ALBEDO, "glitter", "The albedo of sun glitter."),
)
PMD_THRESHOLDS = (_single("CCA_PMD", climatologies.PMD_THRESHOLDS, "pmd_thresholds", "The reflectance of cloud-free scenes."),)
AIR_MASS_FACTORS = tuple(
    _single(f"AMF_{species}", lookup_tables.AIR_MASS_FACTORS, species.lower(), f"Air mass factors of {species}.")
    for species in ("O3", "NO2")
)
SLANT_PATH_FACTORS = (_single("BIAS_REF_SPF", lookup_tables.SLANT_PATH_FACTORS, "slant_path_factors", "Slant paths by layer."),)
RAYLEIGH_CORRECTION = (_single("AAIA_REF_RC", lookup_tables.RAYLEIGH_CORRECTION, "rayleigh_correction", "Rayleigh reflectances."),)

_SEASONS = ("spring", "summer", "autumn", "winter")
_SOUTHERN = ("autumn", "winter", "spring", "summer")
_AMF_ZONES = (
    ("85N", _SEASONS), ("85S", ("winter", "autumn", "spring", "summer")), ("50N", _SEASONS), ("35N", _SEASONS),
    ("35S", _SOUTHERN), ("60S", _SOUTHERN), ("10N", ("all year",)), ("10S", ("all year",)),
)  # fmt: skip
_AMF_LABELS = {"aerosol": ("maritime", "rural"), "scenario": tuple(f"{zone} {season}" for zone, own in _AMF_ZONES for season in own)}
_MONTHS = ("January", "February", "March", "April", "May", "June", "July", "August", "September", "October", "November", "December")
_ATMOSPHERES = ("tropical", "mid-latitude summer", "mid-latitude winter", "sub-arctic summer", "sub-arctic winter", "US standard")
_OPTICS = ("elevation mirror", "azimuth mirror", "elevation diffuser", "azimuth diffuser", "extra mirror", "white light mirror")
# By group and dimension. They apply only where the dimension has just that length.
_LABELS: dict[str, dict[str, tuple[str, ...]]] = {
    "mpi_climatology": {"month": _MONTHS, "season": _SEASONS},
    "usa_climatology": {"scenario": _ATMOSPHERES},
    "isccp": {"month": _MONTHS},
    "o3": _AMF_LABELS,
    "no2": _AMF_LABELS,
    "scanner_model": {"material": ("layer 2", "layer 1", "aluminium"), "part": ("real", "imaginary"), "optical_surface": _OPTICS},
}
# By group: the dimensions whose members the specification, or CODA, numbers from 1.
_NUMBERED = {
    "mpi_climatology": ("molecule", "month", "season"),
    "usa_climatology": ("molecule", "scenario"),
    "reference_atmosphere": ("molecule",),
    "isccp": ("month",),
    "spectral_reflectance": ("surface",),
    "pmd_thresholds": ("cloud_pmd",),
    "o3": ("scenario", "aerosol"),
    "no2": ("scenario", "aerosol"),
    "scanner_model": ("layer",),
}
# The dimensions whose members carry their own numbers, and the variable that has them.
_IDENTIFIED = {"state": "state_id", "category": "measurement_category"}


def build(reading: Reading) -> None:
    for data_set in reading.version.data_sets:
        if reading.file.find(data_set.key) in reading.claimed or not (group := reading.add(data_set.name)):
            continue
        _add_indices(group, data_set)
        if "altitude" in group:
            state_direction(group["altitude"])
        sizes = dimensions(group)
        if "record" in sizes:  # several records may differ in their grids
            continue
        for dim, labels in _LABELS.get(data_set.group, {}).items():
            if sizes[dim] == len(labels):
                group.add_text(f"{dim}_name", dim, labels, f"name of the {dim.replace('_', ' ')}", coordinate=True)
        if data_set.record is climatologies.PMD_THRESHOLDS:
            _add_cells(group, sizes["latitude_node"], sizes["longitude_node"])
        elif data_set in SURFACES and (sizes.get("latitude_node"), sizes.get("longitude_node")) == (180, 360):
            _add_degree_grid(group)
        elif data_set.record is climatologies.CLOUD_REFLECTANCE:
            cosines = group["incident_zenith_cosine"]
            group["reflected_zenith_cosine"] = cosines.taken(np.arange(cosines.shape[0]), "reflected_zenith_node")
            group["reflected_zenith_cosine"].attrs["long_name"] = "cosine of the zenith angle of the reflected light"


def build_level_1_settings(reading: Reading) -> None:
    add_settings(reading)
    build(reading)


def _add_indices(group: Group, data_set: DataSet) -> None:
    number_dimensions(group)
    add_numbers(group, {dim: (1, f"number of the {dim.replace('_', ' ')}, from 1") for dim in _NUMBERED.get(data_set.group, ())})
    if data_set.dim in _IDENTIFIED:
        identifiers = group[_IDENTIFIED[data_set.dim]]
        if (np.diff(identifiers.values) > 0).all():  # CF allows no other index
            group.add_index(data_set.dim, data_set.dim, identifiers.values, identifiers.attrs["long_name"], coordinate=True)


def _add_degree_grid(group: Group) -> None:
    comment = "From the specification, which does not say whether this is the centre of a cell or an edge."
    group.add("latitude", "latitude_node", np.arange(-89.0, 91), "latitude", "degrees_north", comment=comment)
    group.add("longitude", "longitude_node", np.arange(360.0), "longitude", "degrees_east", comment=comment)


def _add_cells(group: Group, latitudes: int, longitudes: int) -> None:
    """Equal cells that cover the globe, from the south pole and from Greenwich."""
    for name, units, edges in (
        ("latitude", "degrees_north", np.linspace(-90, 90, latitudes + 1)),
        ("longitude", "degrees_east", np.linspace(0, 360, longitudes + 1)),
    ):
        bounds = np.stack([edges[:-1], edges[1:]], axis=1)
        group.add(name, f"{name}_node", bounds.mean(axis=1), f"{name} of the centre of the cell", units)
        group.add(f"{name}_bounds", (f"{name}_node", "edge"), bounds, f"{name}s of the edges of the cell", units)
