"""`info` and `formats`, as plain data."""

from __future__ import annotations

from typing import Any

import numpy as np

from atmo2cf.inputs.fetching import fetched
from atmo2cf.inputs.unpacking import only_product
from atmo2cf.mappings import registry
from atmo2cf.mappings.conventions import dimensions
from atmo2cf.mappings.tree import Group
from atmo2cf.outputs.formats import open_output, output_format
from atmo2cf.outputs.global_attributes import global_attributes
from atmo2cf.settings import PathLike, as_version

_SHOWN = ("product_type", "product_version", "title", "instrument", "platform", "orbit", "time_coverage_start", "time_coverage_end")
_OF_SOURCE = ("source_file_name", "source_size", "source_sha256", "source_losses")


def info(path: PathLike, *, raw: bool = False, salvage: bool = False, product_version: str | int | None = None) -> dict[str, Any]:
    """What a source or an output is, and its groups, from its headers alone."""
    with fetched(path) as delivery:
        if form := output_format(delivery.path):
            with open_output(delivery.path) as root:
                return _describe(delivery.label, form, root.attrs, root)
        with only_product(delivery, salvage=salvage) as unpacked:
            product = registry.read_product(unpacked.source(salvage=salvage, version=as_version(product_version)), raw=raw)
            return _describe(delivery.label, "source", global_attributes(product), product.root)


def formats() -> list[dict[str, Any]]:
    """Every product that is read, with its versions, oldest first."""
    return [
        {
            "product_type": item.kind.name,
            "versions": list(item.versions),
            "instrument": item.kind.instrument,
            "platform": item.kind.platform,
            "level": item.kind.level,
            "title": item.kind.title,
        }
        for item in registry.formats()
    ]


def _describe(path: PathLike, form: str, attrs: dict[str, Any], root: Group) -> dict[str, Any]:
    values = {key: attrs.get(key) for key in (*_SHOWN, *_OF_SOURCE)}
    return {
        "file": str(path),
        "format": form,
        **{key: value.tolist() if isinstance(value, np.generic | np.ndarray) else value for key, value in values.items()},
        "groups": {
            name: {
                "dimensions": dimensions(group),
                "variables": list(group.variables),
                "bytes": sum(variable.nbytes for variable in group.variables.values()),
            }
            for name, group in root.walk()
            if name != "/"
        },
    }
