"""The calibrated variables of every cluster, each with its steps and with how far it can be trusted."""

from __future__ import annotations

import re

import numpy as np

from atmo2cf.mappings.conventions import apply_conventions
from atmo2cf.mappings.lazy import Taken
from atmo2cf.mappings.sciamachy.calibrating.chain import REFLECTANCE, UNCERTAINTY, VALUES, Chain, Result
from atmo2cf.mappings.sciamachy.calibrating.clusters import Cluster, read_cluster
from atmo2cf.mappings.sciamachy.calibrating.dark import is_switched_on
from atmo2cf.mappings.sciamachy.calibrating.inputs import Inputs
from atmo2cf.mappings.sciamachy.calibrating.response import read_view
from atmo2cf.mappings.sciamachy.calibrating.wavelengths import Wavelengths
from atmo2cf.mappings.tree import Group

STEPS_ATTRIBUTE = "calibration_steps"
_MODES = ("nadir", "limb", "occultation", "monitoring")
_VIEW_STEPS = {"polarisation", "radiance"}
_DIMS = ("readout", "pixel")
_UNCONFIRMED_CHANNELS = (7, 8)
_FIRST_WITH_M_FACTORS = 8
_TRUST = "Calibrated by atmo2cf. It agrees with nadc_tools on synthetic data, and was checked against neither SciaL1c nor a real orbit."
_PRECISION = "Precision only: noise, and the errors of dark signal, gain and straylight, without those of polarisation and key data."


def add_calibrated(root: Group, chosen: tuple[str, ...], label: str) -> None:
    """The variables of an earlier calibration make way. If the product is refused, the tree stays as it was."""
    inputs, added = Inputs(root, label), {}
    with np.errstate(all="ignore"):  # sources can hold any bit pattern
        for mode in _MODES:
            names = [name for name in root.children.get(mode, Group()).children if name.startswith("cluster_")]
            has_view = names and mode != "monitoring" and _VIEW_STEPS & set(chosen)
            view = read_view(inputs, mode, chosen) if has_view else None
            for cluster in (read_cluster(inputs, mode, name) for name in names):
                group, applied = Group(), _applied(inputs, cluster, chosen)
                wavelengths = Wavelengths(inputs, cluster) if "wavelength" in applied else None
                if wavelengths:
                    _add_wavelengths(group, cluster, wavelengths)
                if set(applied) - {"wavelength"}:
                    _add_results(group, inputs, cluster, Chain(inputs, cluster, applied, view, wavelengths))
                added[cluster.path] = group
    for path, group in added.items():
        _join(inputs.groups[path], group)


def _applied(inputs: Inputs, cluster: Cluster, chosen: tuple[str, ...]) -> tuple[str, ...]:
    """Those of the chosen steps that hold for the cluster."""
    left_out = set(_VIEW_STEPS) if cluster.mode == "monitoring" else set()
    if cluster.mode != "limb":
        left_out.add("limb-dark")
    has_limb_dark = "limb-dark" in chosen and cluster.mode == "limb"
    if "solar-straylight" in chosen and (
        has_limb_dark or not is_switched_on(inputs, "solar_straylight", cluster.channel - 1, cluster.mode)
    ):
        left_out.add("solar-straylight")
    return tuple(step for step in chosen if step not in left_out)


def _add_wavelengths(group: Group, cluster: Cluster, wavelengths: Wavelengths) -> None:
    fit = np.repeat(wavelengths.of_visit.astype(np.int32), [visit.stop - visit.start for visit in cluster.visits])
    comment = f"The basis wavelength plus the polynomial for the state's orbit phase, where the channel has one. {_TRUST}"
    name, unfitted = "calibrated_wavelength", "Missing where the channel has no polynomial."
    group.add(name, _DIMS, Taken(wavelengths.grids, fit), "calibrated wavelength", "nm", coordinate=True, comment=comment)
    group.add(f"{name}_uncertainty", _DIMS[0], Taken(wavelengths.errors, fit), "error of the calibrated wavelength", "nm", comment=unfitted)
    for variable in group.variables.values():
        variable.attrs[STEPS_ATTRIBUTE] = "wavelength"


def _add_results(group: Group, inputs: Inputs, cluster: Cluster, chain: Chain) -> None:
    if "radiance" in chain.applied:
        name, what, units = "radiance", "radiance, in photons", "count s-1 cm-2 nm-1 sr-1"
    else:
        name, what, units = "corrected_signal", "corrected detector signal, in BU", "count"
    trust = _trust(inputs, cluster, chain.applied)
    formula = "pi * radiance / (irradiance * cos(solar zenith angle))" if cluster.mode == "nadir" else "pi * radiance / irradiance"
    described = {
        VALUES: (name, what, units, trust),
        UNCERTAINTY: (f"{name}_uncertainty", f"error of the {what}", units, f"{_PRECISION} {trust}"),
        REFLECTANCE: ("reflectance", "reflectance", "1", f"{formula}, with the irradiance of /sun_reference. {trust}"),
    }
    for result in chain.results:
        name, long_name, units, comment = described[result]
        variable = group.add(name, _DIMS, Result(chain, result), long_name, units, comment=comment)
        variable.attrs[STEPS_ATTRIBUTE] = " ".join(chain.applied)
    if "readout_flag" in inputs.groups[cluster.path]:
        for result in {VALUES, REFLECTANCE} & set(chain.results):
            group[described[result][0]].attrs["ancillary_variables"] = "readout_flag"


def _trust(inputs: Inputs, cluster: Cluster, applied: tuple[str, ...]) -> str:
    sentences = [_TRUST]
    if "dark" in applied:
        origin = "the state's scan above the atmosphere" if "limb-dark" in applied else "the leakage data"
        sentences.append(f"The dark signal is from {origin}.")
    if "polarisation" in applied:
        sentences.append("The polarisation correction is unconfirmed.")
    if "memory" in applied and cluster.channel in _UNCONFIRMED_CHANNELS:
        sentences.append("The non-linearity correction of this channel is unconfirmed.")
    if "radiance" in applied:
        sentences.append(f"Before processor version {_FIRST_WITH_M_FACTORS} there is no correction for degradation.")
        _warn_of_degradation(inputs)
    return " ".join(sentences)


def _warn_of_degradation(inputs: Inputs) -> None:
    software = str(inputs.groups.get("header/main", Group()).attrs.get("software_ver", ""))
    version = re.match(r"SCIA\w*/ *(\d+)\.", software)
    if version and int(version[1]) < _FIRST_WITH_M_FACTORS:
        inputs.warn(f"its radiances are not corrected for degradation, since it is from {software}, before version {_FIRST_WITH_M_FACTORS}")


def _join(cluster: Group, added: Group) -> None:
    """The new variables take the coordinates of the counts, whose own attributes do not change."""
    apply_conventions(added)
    for variable in added.variables.values():
        like = cluster["signal" if variable.dims == _DIMS else "integration_time"]
        linked = f"{like.attrs.get('coordinates', '')} {variable.attrs.get('coordinates', '')}".strip()
        if linked and not variable.coordinate:
            variable.attrs["coordinates"] = linked
    earlier = {name: variable for name, variable in cluster.variables.items() if STEPS_ATTRIBUTE not in variable.attrs}
    cluster.variables = earlier | added.variables
