"""Convert, read back as a user would, and check."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import xarray as xr

import atmo2cf

BIN = Path(sys.executable).parent
_TYPED = ("flag_masks", "flag_values", "_FillValue")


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
    """Convert beside the source, prove that it restores, and return the groups of the output."""
    output = atmo2cf.convert(source, f"{source}.nc", overwrite=True, **options)
    if atmo2cf.verify(output, source).rebuilt:
        assert atmo2cf.restore(output, f"{source}.again", overwrite=True).read_bytes() == Path(source).read_bytes()
    return open_output(output)


def checker_messages(output, folder, suite="cf:1.11", levels=("high", "medium")):
    """What the IOOS checker says of each group, written out flat, since it does not look inside groups."""
    groups, flat, seen = open_output(output, decode_cf=False), {}, set()
    for path, group in groups.items():
        signature = json.dumps([(name, v.dims, v.dtype.str, v.attrs) for name, v in group.variables.items()], default=str)
        if not group.variables or signature in seen:
            continue
        seen.add(signature)
        group.attrs = groups["/"].attrs | group.attrs
        for variable in group.variables.values():
            variable.encoding = {} if "_FillValue" in variable.attrs else {"_FillValue": None}
            variable.attrs |= {key: np.array(variable.attrs[key], variable.dtype) for key in _TYPED if key in variable.attrs}
        name = str(folder / f"group{len(flat)}.nc")
        flat[name] = path
        group.to_netcdf(name)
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
