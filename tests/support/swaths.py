"""Editing and reading swath files."""

import atmo2cf
from atmo2cf.checking.files import check

ANY = "HDFEOS5_SWATH"
SETTINGS = "HDFEOS/ADDITIONAL/FILE_ATTRIBUTES"


def profiles(path):
    return atmo2cf.open_product(path)["o3_profile"].to_dataset()


def add_field(swath, name, values, **attrs):
    swath.create_dataset(f"Data Fields/{name}", data=values).attrs.update(attrs)


def replace(swath, name, values, **attrs):
    attrs = dict(swath.pop(name).attrs) | attrs
    swath.create_dataset(name, data=values).attrs.update(attrs)


def smoothed(pixel, truth):
    """As the manual has it."""
    departure = (truth - pixel.o3_partial_column_apriori).reset_coords(drop=True).rename(layer="other_layer")
    return pixel.o3_partial_column_apriori + (pixel.averaging_kernel * departure).sum("other_layer", skipna=False)


def checked(path):
    """The worst result of each test."""
    order = ["not applicable", "passed", "note", "unsettled", "failed"]
    return {result.test: result for result in sorted(check(path).results, key=lambda result: order.index(result.status))}


def with_status(results, *statuses):
    return {test for test, result in results.items() if result.status in statuses}
