"""Open a source or an output, and run the tests on its tree."""

from __future__ import annotations

import os
import warnings
from dataclasses import replace
from pathlib import Path

from atmo2cf.checking.report import Checked
from atmo2cf.inputs.fetching import Delivery, fetched
from atmo2cf.inputs.unpacking import only_product
from atmo2cf.mappings.lazy import Data, read_rows
from atmo2cf.mappings.physics.running import run_checks
from atmo2cf.mappings.product import Product
from atmo2cf.mappings.registry import read_product
from atmo2cf.mappings.tree import Group
from atmo2cf.outputs.formats import open_output, output_format, reading_output
from atmo2cf.outputs.global_attributes import global_attributes
from atmo2cf.schemas.errors import ProductWarning
from atmo2cf.schemas.source import Array
from atmo2cf.settings import PathLike, as_version


def check(path: PathLike, *, raw: bool = False, salvage: bool = False, product_version: str | int | None = None) -> Checked:
    """Test whether a source, plain or packed, or an output makes physical sense.

    A failed test is in the report, and raises nothing; a file that cannot be read raises an `atmo2cf.Error`.
    """
    with fetched(path) as delivery:
        if output_format(delivery.path):
            return replace(check_output(delivery.path), file=delivery.label)
        return _check_source(delivery, raw, salvage, as_version(product_version))


def _check_source(delivery: Delivery, raw: bool, salvage: bool, version: str | None) -> Checked:
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught, only_product(delivery, salvage=salvage) as unpacked:
            warnings.simplefilter("always", ProductWarning)
            product = read_product(unpacked.source(salvage=salvage, version=version), raw=raw)
            checked = check_product(product)
    finally:
        for warning in caught:
            warnings.warn(warning.message, stacklevel=2)
    said = (str(warning.message) for warning in caught if issubclass(warning.category, ProductWarning))
    return replace(checked, file=delivery.label, warnings=tuple(dict.fromkeys(said)))


def check_output(path: PathLike) -> Checked:
    with open_output(Path(path)) as root:
        for name, variable in root.all_variables().items():
            variable.data = _Guarded(variable.data, Path(path), name)
        return check_tree(root, os.fspath(path))


def check_product(product: Product) -> Checked:
    """Of a source that is open already."""
    checked = check_tree(replace(product.root, attrs=global_attributes(product)), product.source.label)
    product.source.check_unchanged()
    return checked


def check_tree(root: Group, label: str) -> Checked:
    """Of a tree that has its global attributes."""
    kind = (str(root.attrs.get(key, "")) for key in ("product_type", "product_version"))
    return Checked(label, next(kind), next(kind), tuple(run_checks(root)))


class _Guarded:
    """An output's array, whose damage is an error that names it. Guarding the tests instead would blame their faults on the file."""

    def __init__(self, data: Data, path: Path, name: str) -> None:
        self._data, self._path, self._name = data, path, name
        self.shape, self.dtype = data.shape, data.dtype

    def read(self, start: int, stop: int) -> Array:
        with reading_output(self._path, self._name):
            return read_rows(self._data, start, stop)

    def position(self, row: int) -> int:
        return 0
