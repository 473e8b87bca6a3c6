"""`engine="atmo2cf"` for xarray."""

from __future__ import annotations

import io
import os
from collections.abc import Iterable
from typing import Any

import xarray as xr
from xarray.backends import BackendEntrypoint

from atmo2cf.outputs.urls.places import label_of
from atmo2cf.schemas.errors import UnsupportedError

_READING = ("raw", "salvage", "product_version", "storage_options", "calibrate")
_DECODERS = ("mask_and_scale", "decode_times", "decode_timedelta", "use_cftime", "concat_characters", "decode_coords")


class Backend(BackendEntrypoint):
    description = "Open GOMOS, SCIAMACHY, GOME, GOME-2 and OMI products as CF groups"
    open_dataset_parameters = ("filename_or_obj", "drop_variables", "group", *_READING, *_DECODERS)
    supports_groups = True

    def guess_can_open(self, filename_or_obj: Any) -> bool:
        from atmo2cf.mappings.registry import HEAD_SIZE, is_product

        if isinstance(filename_or_obj, io.BufferedIOBase | io.RawIOBase) and filename_or_obj.seekable():
            position = filename_or_obj.tell()
            filename_or_obj.seek(0)
            head = filename_or_obj.read(HEAD_SIZE) or b""
            filename_or_obj.seek(position)
        elif isinstance(filename_or_obj, str | os.PathLike) and os.path.isfile(path := os.path.expanduser(filename_or_obj)):
            with open(path, "rb") as file:
                head = file.read(HEAD_SIZE)
        else:
            return False
        return is_product(head) and not head.startswith(b"\x89HDF")  # any netCDF-4 file begins like that

    def open_dataset(self, filename_or_obj: Any, *, drop_variables: str | Iterable[str] | None = None, **options: Any) -> xr.Dataset:
        return self._open(filename_or_obj, False, drop_variables=drop_variables, **options)["/"]

    def open_groups_as_dict(
        self, filename_or_obj: Any, *, drop_variables: str | Iterable[str] | None = None, **options: Any
    ) -> dict[str, xr.Dataset]:
        return self._open(filename_or_obj, True, drop_variables=drop_variables, **options)

    def open_datatree(self, filename_or_obj: Any, *, drop_variables: str | Iterable[str] | None = None, **options: Any) -> xr.DataTree:
        return xr.DataTree.from_dict(self._open(filename_or_obj, True, drop_variables=drop_variables, **options))

    def _open(self, path: Any, below: bool, *, group: str | None = None, **options: Any) -> dict[str, xr.Dataset]:
        from atmo2cf.xarray_engine.datatree import open_tree, to_dataset

        reading = {key: options.pop(key) for key in _READING if key in options}
        root = open_tree(path, **reading, group=group or "")
        top = dict(root.walk()).get("/" + (group or "").strip("/"))
        if top is None:
            label = label_of(path) if isinstance(path, str | os.PathLike) else root.attrs["source_file_name"]
            raise UnsupportedError(label, f"it has no group {group!r}; `atmo2cf info` lists them")
        return {name: to_dataset(found, **options) for name, found in (top.walk() if below else [("/", top)])}
