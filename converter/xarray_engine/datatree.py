"""A product as xarray objects, decoded just as its converted form would be."""

from __future__ import annotations

import secrets
from collections.abc import Iterable, Mapping
from typing import IO, Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from atmo2cf.inputs.opening import read_source
from atmo2cf.mappings.calibration import parse_steps
from atmo2cf.mappings.lazy import Lazy
from atmo2cf.mappings.tree import Group, Variable
from atmo2cf.outputs.chunking import rows_per_chunk
from atmo2cf.outputs.global_attributes import global_attributes
from atmo2cf.schemas.source import Array
from atmo2cf.settings import PathLike, as_version
from atmo2cf.xarray_engine.sources import lasting_source

DASK_BYTES = 1 << 20


def open_product(
    path: PathLike | IO[bytes],
    *,
    raw: bool = False,
    salvage: bool = False,
    product_version: str | int | None = None,
    storage_options: Mapping[str, Any] | None = None,
    calibrate: str | Iterable[str] | None = None,
) -> xr.DataTree:
    """Open a source product lazily. Arrays of more than 1 MB are dask arrays; the others load when first used.

    A URL, an open file or a packed product is read from a temporary copy, which lasts as long as its arrays do.
    """
    root = open_tree(path, raw=raw, salvage=salvage, product_version=product_version, storage_options=storage_options, calibrate=calibrate)
    return xr.DataTree.from_dict({name: _with_dask(to_dataset(group)) for name, group in root.walk()})


def open_tree(
    path: PathLike | IO[bytes],
    *,
    raw: bool = False,
    salvage: bool = False,
    product_version: str | int | None = None,
    storage_options: Mapping[str, Any] | None = None,
    calibrate: str | Iterable[str] | None = None,
    group: str = "",
) -> Group:
    """The tree, which may lack what lies outside `group`."""
    steps = parse_steps(calibrate)
    source = lasting_source(path, storage_options, salvage=salvage, group=group, version=as_version(product_version))
    product = read_source(source, raw=raw, calibrate=steps)
    product.root.attrs = global_attributes(product)
    return product.root


def to_dataset(group: Group, drop_variables: str | Iterable[str] | None = None, **decoders: Any) -> xr.Dataset:
    decoders = {"decode_timedelta": False} | {key: value for key, value in decoders.items() if value is not None}
    stored = {name: _to_variable(variable) for name, variable in group.variables.items()}
    variables, attrs, coordinates = xr.conventions.decode_cf_variables(stored, group.attrs, drop_variables=drop_variables, **decoders)
    return xr.Dataset(variables, attrs=attrs).set_coords(coordinates.intersection(variables))


class _Rows(BackendArray):
    def __init__(self, data: Lazy) -> None:
        self.data, self.shape, self.dtype = data, data.shape, data.dtype

    def __deepcopy__(self, memo: dict[int, Any]) -> _Rows:
        return self  # it is only ever read, and an open file cannot be copied

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._read)

    def _read(self, key: tuple[Any, ...]) -> Array:
        if not key:
            return self.data.read(0, 1)
        if not isinstance(key[0], slice):
            row = range(self.shape[0])[key[0]]
            return np.asarray(self.data.read(row, row + 1)[(0, *key[1:])])
        rows = range(self.shape[0])[key[0]]
        values = self.data.read(rows[0], rows[-1] + 1) if rows else np.empty((0, *self.shape[1:]), self.dtype)
        return values[(slice(None, None, rows.step), *key[1:])]


def _to_variable(variable: Variable) -> xr.Variable:
    data = variable.data if isinstance(variable.data, np.ndarray) else indexing.LazilyIndexedArray(_Rows(variable.data))
    chunks = (rows_per_chunk(variable), *variable.shape[1:])[: len(variable.shape)]
    return xr.Variable(variable.dims, data, variable.attrs, {"preferred_chunks": dict(zip(variable.dims, chunks, strict=True))})


def _with_dask(dataset: xr.Dataset) -> xr.Dataset:
    """A dask graph costs a millisecond, and products have thousands of small variables."""
    large = {}
    for name, variable in dataset.variables.items():
        chunks = {dim: size for dim, size in variable.encoding.get("preferred_chunks", {}).items() if dim in variable.dims}
        if variable.dims != (name,) and variable.nbytes > DASK_BYTES:
            large[name] = variable.chunk(chunks, name=f"atmo2cf-{name}-{secrets.token_hex(8)}")
    return dataset.assign(large) if large else dataset
