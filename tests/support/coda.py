"""Compare an output with CODA, field by field, by the name in each variable's `source_field`.

Values come from the written netCDF file through plain xarray. A `source_field` may be a glob pattern,
for a variable that joins several of CODA's fields.
"""

import pickle
import re
import subprocess
import sys
import tempfile
from fnmatch import fnmatchcase
from pathlib import Path

import cf_units
import numpy as np

import atmo2cf
from atmo2cf.mappings.registry import read_product
from atmo2cf.proof.placement import column_of
from atmo2cf.schemas.source import Source
from support.outputs import open_output
from support.peers import peer_environment, peer_prefix

EPOCH = np.datetime64("2000-01-01", "us")
ENVISAT_HEADERS = {"mph": "/header/main", "sph": "/header/specific", "dsd": "/header/data_sets"}
_DESCRIPTOR_NAMES = {"ds_name": "name", "ds_type": "type", "filename": "file_name", "ds_offset": "offset", "ds_size": "size"}
_DESCRIPTOR_NAMES |= {"num_dsr": "record_count", "dsr_size": "record_size"}


def read_with_coda(source):
    """Runs of (path, values) in file order, then the unit and the array shapes of each path."""
    command = [peer_prefix() / "bin/python3", Path(__file__).with_name("coda_dump.py"), source]
    done = subprocess.run([command[0], "-I", *command[1:]], capture_output=True, check=False, env=peer_environment())
    assert done.returncode == 0, done.stderr.decode()[-2000:]
    return pickle.loads(done.stdout)


def differences(source, folder, *, headers=ENVISAT_HEADERS, except_fields=(), except_units=()):
    """Every disagreement with CODA, and every field that only one side has.

    `headers` maps CODA's header records to the groups whose attributes hold them. The exceptions are glob patterns;
    give the reason for each, and test the field another way.
    """
    runs, units, shapes = read_with_coda(source)
    groups = open_output(atmo2cf.convert(source, folder / "for_coda.nc", overwrite=True))
    faults, unclaimed = [], set(units)
    for pattern, parts in _fields(source, groups).items():
        paths = {pattern} & units.keys() or {path for path in units if fnmatchcase(path, pattern)}
        unclaimed -= paths
        if _matches(pattern, except_fields):
            continue
        theirs = [value for path, values in runs if path in paths for value in values]
        found = [_compare_values(parts, theirs), *(_compare_axes(parts, shapes[path]) for path in paths)]
        if not _matches(pattern, except_units):
            found += [_compare_units(variable.attrs.get("units"), units[path]) for path in paths for _, variable, _ in parts]
        faults += [f"{pattern} ({parts[0][0]}): {fault}" for fault in dict.fromkeys(found) if fault]
    for path in sorted(unclaimed):
        if not _matches(path, except_fields):
            record, _, name = path.partition("/")
            theirs = [value for own, values in runs if own == path for value in values]
            fault = _compare_header(groups[headers[record]], name, theirs) if record in headers else "in no variable"
            faults += [f"{path}: {fault}"] if fault else []
    return faults


def _matches(path, patterns):
    return any(fnmatchcase(path, pattern) for pattern in patterns)


def _fields(source, groups):
    fields = {}
    for path, variable in read_product(Source(source)).root.all_variables().items():
        group, _, name = path.rpartition("/")
        stored = groups[group or "/"].variables[name]
        if (column := column_of(variable)) and "source_field" in stored.attrs:
            fields.setdefault(stored.attrs["source_field"], []).append((path, stored, column))
    return fields


def _plain(values):
    values = np.asarray(values)
    return (values - EPOCH) / np.timedelta64(1, "s") if values.dtype.kind == "M" else values


def _elements(variable, column):
    """For each value that the source has: its place there, our value, and the value that stands for a missing one."""
    is_text = column.dtype.kind == "S"
    values = _plain(variable.values).reshape(column.shape[:-1] if is_text else column.shape)
    item = column.field
    sentinel = np.nan if item.fill is None else float(column.fill) * (item.scale or 1) + (item.offset or 0)
    for kind, where in column.rows.by_kind(0, len(column.rows)):
        if (slot := column.slots[kind]) and slot.count:
            places = np.add.outer(8 * column.rows.offsets[where], slot.positions()[..., 0] if is_text else slot.positions())
            yield places.ravel(), values[(where, *map(slice, places.shape[1:]))].ravel(), np.full(places.size, sentinel)


def _compare_values(parts, theirs):
    pieces = [piece for _, variable, column in parts for piece in _elements(variable, column)]
    places, ours, sentinels = (np.concatenate(side) for side in zip(*pieces, strict=True))
    order = np.unique(places, return_index=True)[1]
    return _first_difference(ours[order], theirs, sentinels[order], parts[0][1].dtype.kind == "M")


def _first_difference(ours, theirs, sentinels=np.nan, is_time=False):
    if theirs and isinstance(theirs[0], str):
        if len(ours) != len(theirs):  # one side splits the text into characters
            ours, theirs = ["".join(map(str, ours))], ["".join(theirs)]
        same = np.array([str(a).strip(" \0") == b.strip(" \0") for a, b in zip(ours, theirs, strict=True)])
    elif len(ours) != len(theirs):
        return f"we have {len(ours)} values, CODA has {len(theirs)}"
    else:
        ours = np.array(ours, "f8")
        same = np.isclose(np.where(np.isnan(ours), sentinels, ours), theirs, rtol=1e-14, atol=1e-6 * is_time, equal_nan=True)
    return None if same.all() else f"value {same.argmin()} is {ours[same.argmin()]!r}, CODA has {theirs[same.argmin()]!r}"


def _compare_axes(parts, their_shapes):
    """Values in file order cannot show that two axes were declared the wrong way round."""
    their_shapes = {tuple(size for size in shape if size > 1) for shape in their_shapes}
    for _, _, column in parts:
        for slot in filter(None, (column.slots[kind] for kind in column.rows.used)):
            ours = tuple(size for _, size in sorted(zip(slot.strides, slot.shape, strict=True), reverse=True) if size > 1)
            for shape in their_shapes:
                tail = ours[-len(shape) :]
                if len(shape) > 1 and sorted(tail) == sorted(shape) and tail not in their_shapes:
                    return f"our axes are {tail}, CODA's are {shape}"
    return None


def _compare_units(ours, theirs):
    """Only units that UDUNITS reads the same way can be compared."""
    if not theirs or "since" in theirs or theirs == "not available":
        return None
    try:
        expected = cf_units.Unit(theirs)
    except ValueError:
        return None
    return None if ours and cf_units.Unit(ours) == expected else f"our unit is {ours!r}, CODA's is {theirs!r}"


def _compare_header(group, name, theirs):
    if group.variables and name in _DESCRIPTOR_NAMES:
        ours = group[_DESCRIPTOR_NAMES[name]].values
        return _first_difference(ours, theirs[: len(ours)])  # CODA also lists the blank descriptors at the end
    attrs = {key.replace("_", ""): value for key, value in group.attrs.items()}
    value = attrs.get(re.sub("[_/]", "", name.lower()))
    if value is None:
        return "in no attribute"
    is_time = isinstance(value, str) and not isinstance(theirs[0], str)
    if np.array_equal(np.ravel(value).astype("f4") if np.asarray(value).dtype.kind == "f" else [], theirs):
        return None  # CODA rounds some printed numbers to single precision
    return _first_difference(np.ravel(_plain(np.datetime64(value.rstrip("Z"), "us")) if is_time else value), theirs, is_time=is_time)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        found = differences(
            Path(sys.argv[1]), Path(scratch), headers=ENVISAT_HEADERS | {"MPHR": "/header/main", "SPHR": "/header/specific"}
        )
    print(*found, f"{len(found)} differences", sep="\n")
