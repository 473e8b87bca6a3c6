"""Put an HDF-EOS5 swath file together from arrays."""

from __future__ import annotations

import io
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import h5py
import numpy as np

from atmo2cf.schemas.hdfeos.omo3pr import FILL_VALUES
from atmo2cf.schemas.hdfeos.swaths import DATA, FILE_ATTRIBUTES, GEOLOCATION, INFORMATION, SWATHS, Dims


class PackedField(NamedTuple):
    """`values` are physical, and NaN where missing."""

    name: str
    code: str
    dims: Dims
    units: str
    values: Any
    scale: float = 1


class PackedSwath(NamedTuple):
    name: str
    sizes: Mapping[str, int]
    geolocation: Sequence[PackedField]
    data: Sequence[PackedField]


def assemble(attrs: Mapping[str, Any], swaths: Sequence[PackedSwath], inventory: Mapping[str, str | int]) -> bytes:
    """`inventory` becomes the ECS metadata."""
    content = io.BytesIO()
    with h5py.File(content, "w") as file:
        _set(file.create_group("/".join(FILE_ATTRIBUTES)), attrs)
        for swath in swaths:
            group = file.create_group("/".join((*SWATHS, swath.name)))
            _set(group, {"NumTimes": np.int32(swath.sizes["nTimes"]), "VerticalCoordinate": "Pressure"})
            for name, fields in ((GEOLOCATION, swath.geolocation), (DATA, swath.data)):
                for item in fields:
                    _write(group.require_group(name), item, tuple(swath.sizes[dim] for dim in item.dims))
        structure = _block("GROUP", "SwathStructure", *(_describe(number, swath) for number, swath in enumerate(swaths, 1)))
        objects = (_block("OBJECT", key, "NUM_VAL=1", f"VALUE={_spelled(value)}") for key, value in inventory.items())
        for name, text in (("StructMetadata.0", structure), ("CoreMetadata.0", _block("GROUP", "INVENTORYMETADATA", *objects))):
            file[f"{INFORMATION[0]}/{name}"] = np.bytes_(f"{text}\nEND\n")
    return content.getvalue()


def _set(item: Any, attrs: Mapping[str, Any]) -> None:
    item.attrs.update({key: np.bytes_(value) if isinstance(value, str) else np.ravel(value) for key, value in attrs.items()})


def _write(group: Any, item: PackedField, shape: tuple[int, ...]) -> None:
    fill = np.array(FILL_VALUES[item.code], item.code)
    values = np.broadcast_to(item.values, shape) / item.scale
    stored = np.where(np.isnan(values), fill, values if item.code[0] == "f" else np.rint(values)).astype(item.code)
    dataset = group.create_dataset(item.name, data=stored, chunks=(min(shape[0], 40), *shape[1:]), compression="gzip", compression_opts=1)
    packing = {"ScaleFactor": np.float64(item.scale), "Offset": np.float64(0), "MissingValue": fill, "_FillValue": fill}
    _set(dataset, {"Title": item.name, "Units": item.units, **packing})


def _describe(number: int, swath: PackedSwath) -> str:
    parts = {"Dimension": [(name, f"Size={size}") for name, size in swath.sizes.items()]}
    for kind, fields in (("GeoField", swath.geolocation), ("DataField", swath.data)):
        parts[kind] = [(item.name, f"DimList=({','.join(map(_spelled, item.dims))})") for item in fields]
    groups = (
        _block("GROUP", kind, *(_block("OBJECT", f"{kind}_{i}", f'{kind}Name="{name}"', line) for i, (name, line) in enumerate(objects, 1)))
        for kind, objects in parts.items()
    )
    return _block("GROUP", f"SWATH_{number}", f'SwathName="{swath.name}"', *groups)


def _block(kind: str, name: str, *statements: str) -> str:
    return "\n".join(
        [f"{kind}={name}", *("\t" + line for statement in statements for line in statement.splitlines()), f"END_{kind}={name}"]
    )


def _spelled(value: str | int) -> str:
    return f'"{value}"' if isinstance(value, str) else str(value)
