"""What one needs in order to use an MLS Level 2 swath, and its file does not say."""

from __future__ import annotations

from atmo2cf.mappings.attributes import flag_attributes
from atmo2cf.mappings.hdfeos.coordinates import add_comment
from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.hdfeos.omo3pr import bits

_STATUS = bits(
    "do_not_use", "questionable", "informative", "", "high_cloud", "low_cloud", "no_apriori_temperature", "numerical_error",
    "too_few_radiances", "global_failure",
)  # fmt: skip
# Files give vmr as the units of these, though they are a density and a column of ice.
_ICE_UNITS = {"IWC": "g m-3", "IWP": "g m-2"}


def describe(group: Group, swath: str) -> None:
    names = {variable.attrs.get("source_field", "").rpartition("/")[2]: name for name, variable in group.variables.items()}
    value, precision, status = (names.get(field) for field in ("L2gpValue", "L2gpPrecision", "Status"))
    for field in names.keys() & {"L2gpPrecision", "Status", "Quality", "Convergence"}:
        group[names[field]].of = value
    if precision:
        add_comment(group[precision], "A negative precision marks a value that is not to be used.")
    if status and (dtype := group[status].data.dtype).kind in "iu" and dtype.itemsize > 1:
        group[status].attrs |= flag_attributes(None, _STATUS, dtype)
    for name in filter(None, (value, precision)):
        if swath in _ICE_UNITS and group[name].attrs.get("units") == "mol mol-1":
            group[name].attrs["units"] = _ICE_UNITS[swath]
            add_comment(group[name], "The source gives vmr as the units, which an amount of ice is not.")
