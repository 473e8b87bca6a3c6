"""Convert, read back as a user would, and check."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import netCDF4
import pytest
import xarray as xr

import atmo2cf

BIN = Path(sys.executable).parent


def run(*arguments, **options):
    """The installed command."""
    return subprocess.run([BIN / "atmo2cf", *map(str, arguments)], capture_output=True, text=True, check=False, **options)


def open_output(path, **options):
    """All groups, loaded, through plain xarray."""
    groups = xr.open_groups(path, engine="zarr" if Path(path).is_dir() else "netcdf4", decode_timedelta=False, **options)
    loaded = {name: group.load() for name, group in groups.items()}
    groups["/"].close()  # they share one file
    return loaded


def converted(source, **options):
    """Convert beside the source, prove the output against it byte for byte, and return the groups of the output."""
    output = atmo2cf.convert(source, f"{source}.nc", overwrite=True, **options)
    assert atmo2cf.verify(output, source).compared
    return open_output(output)


def _judged(attrs):
    """Without the free text, in which alone the bands and clusters of a product differ."""
    return {key: value for key, value in attrs.items() if key not in ("source_field", "long_name", "comment")}


def _flat_copies(group, global_attrs, folder, seen):
    """Each kind of group as a file of its own, exactly as stored."""
    variables = group.variables.values()
    signature = json.dumps([(v.name, v.dimensions, v.dtype, _judged(v.__dict__)) for v in variables], default=str)
    if variables and signature not in seen:
        seen.add(signature)
        name = str(folder / f"group{len(seen)}.nc")
        with netCDF4.Dataset(name, "w") as flat:
            flat.setncatts(global_attrs | group.__dict__)
            for dimension in group.dimensions.values():
                flat.createDimension(dimension.name, dimension.size)
            for variable in variables:
                attrs = variable.__dict__
                flat.createVariable(variable.name, variable.dtype, variable.dimensions, fill_value=attrs.pop("_FillValue", False))
                flat[variable.name].setncatts(attrs)
            for dataset in (group, flat):
                dataset.set_auto_maskandscale(False)
                dataset.set_auto_chartostring(False)
            for variable in variables:
                flat[variable.name][...] = variable[...]
        yield name, group.path
    for child in group.groups.values():
        yield from _flat_copies(child, global_attrs, folder, seen)


def checker_messages(output, folder, suite="cf:1.11", levels=("high", "medium")):
    """What the IOOS checker says of each group of a netCDF output, written out flat, since it does not look inside groups."""
    with netCDF4.Dataset(output) as dataset:
        flat = dict(_flat_copies(dataset, dataset.__dict__, folder, set()))
    report = folder / "report.json"
    subprocess.run([BIN / "compliance-checker", "-t", suite, "-f", "json_new", "-o", report, *flat], capture_output=True, check=False)
    results = json.loads(report.read_text())
    assert results.keys() == flat.keys()
    return [
        f"{flat[file]}: {result['name']}: {message}"
        for file, suites in results.items()
        for level in levels
        for result in suites[suite][f"{level}_priorities"]
        for message in result["msgs"]
    ]


def run_tool(name, *arguments):
    if not shutil.which(name):
        pytest.skip(f"{name} is not installed")
    return subprocess.run([name, *map(str, arguments)], capture_output=True, text=True, check=True).stdout
