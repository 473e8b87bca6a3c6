"""What `check` knows of HDF-EOS5 swaths."""

from __future__ import annotations

from atmo2cf.mappings.hdfeos.checks import any_swath, ozone_profiles, ozone_readings
from atmo2cf.mappings.physics.facts import Facts
from atmo2cf.mappings.physics.hook import Checks
from atmo2cf.mappings.physics.reading import View
from atmo2cf.mappings.tree import Group

# A tiled pixel of OMI is 13 km by 12 to 300 km, by its binning and place. A field of view is up to 30 km long.
_OMI = Facts(footprint_km=((10, 40), (10, 350)))
# MLS looks straight ahead, so its tangent points follow a track.
_MLS = Facts(track_scatter_km=20)


def checks(root: Group) -> Checks:
    product_type = root.attrs.get("product_type")
    instrument = str(View(root, "/header/main").group.attrs.get("instrument_name"))
    facts = {"*": _OMI if instrument == "OMI" else _MLS if instrument.startswith("MLS") else Facts()}
    if product_type not in ("OMO3PR", "OMO3PRZ"):
        return Checks(facts, (any_swath.PERIOD, *any_swath.TESTS), [any_swath.LEAP_SECONDS])
    own = {f"/{name}": ozone_profiles.facts(group) for name, group in root.children.items() if name.startswith("o3_profile")}
    zoom = [ozone_readings.ZOOM] if product_type == "OMO3PRZ" else []
    return Checks(own | facts, (any_swath.PERIOD, *ozone_profiles.TESTS), (any_swath.LEAP_SECONDS, *ozone_readings.READINGS, *zoom))
