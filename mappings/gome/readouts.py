"""The groups that binary and extracted Level 1 both have: records of each mode, and readouts of each band."""

from __future__ import annotations

from atmo2cf.mappings.gome.common import add_geometry
from atmo2cf.mappings.gome.coverage import Coverage
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.source import Array

_ANGLES = ("solar_zenith_angle", "solar_azimuth_angle", "viewing_zenith_angle", "viewing_azimuth_angle")


def record_dim(mode: str) -> str:
    return "ground_pixel" if mode == "earthshine" else "measurement"


def record_group(root: Group, mode: str) -> Group:
    return root.group(f"{mode}/{record_dim(mode)}s", f"Time, geometry and calibration state of the {mode} observations, every 1.5 s.")


def sun_reference_group(root: Group) -> Group:
    return root.group("sun_reference", "The mean solar spectrum that goes with the product.")


def finish_records(group: Group) -> None:
    if "latitude" in group:
        add_geometry(group, "at_surface", _ANGLES)


def band_group(root: Group, mode: str, band: str, index: Array) -> Group:
    """The group of a band, with the time of each readout, which ends in the record that `index` names."""
    records, dim = record_group(root, mode), record_dim(mode)
    group = root.group(f"{mode}/{band}", f"The {mode} readouts of {band.replace('_', ' ')}.")
    group["time"] = records["time"].taken(index, "readout")
    group.add_index(f"{dim}_index", "readout", index, f"row of /{mode}/{dim}s in which the integration ends")
    return group


def locate_readouts(root: Group) -> None:
    """Give the earthshine bands, once they are complete, what they take from the ground pixels."""
    groups = root.children["earthshine"].children if "earthshine" in root.children else {}
    if bands := [group for group in groups.values() if "ground_pixel_index" in group]:
        coverage = Coverage(groups["ground_pixels"])
        for band in bands:
            coverage.add_to(band, band["ground_pixel_index"].values)
