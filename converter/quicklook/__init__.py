"""`atmo2cf plot`. Pictures are chosen by the names and shapes that all instruments share."""

from __future__ import annotations

import contextlib
from dataclasses import replace
from pathlib import Path

from atmo2cf.inputs.fetching import fetched
from atmo2cf.inputs.unpacking import only_product
from atmo2cf.mappings.registry import read_product
from atmo2cf.outputs.formats import open_output, output_format, reading_output
from atmo2cf.outputs.global_attributes import global_attributes
from atmo2cf.outputs.urls.places import as_place, label_of
from atmo2cf.outputs.urls.uploading import atomic_place
from atmo2cf.quicklook.choosing import named, natural
from atmo2cf.schemas.errors import UnsupportedError
from atmo2cf.settings import PathLike
from atmo2cf.xarray_engine.datatree import to_dataset

PICTURE_SUFFIXES = (".png", ".jpg", ".jpeg", ".pdf", ".svg")


def plot(given: PathLike, picture: PathLike, variable: str | None, *, overwrite: bool, salvage: bool, version: str | None = None) -> None:
    try:
        from atmo2cf.quicklook.drawing import draw
    except ModuleNotFoundError as error:
        raise UnsupportedError(label_of(given), "plotting needs matplotlib; install atmo2cf with its extra `plot`") from error
    with contextlib.ExitStack() as stack:
        temporary = stack.enter_context(atomic_place(as_place(picture), overwrite=overwrite, protect=[given]))
        delivery = stack.enter_context(fetched(given))
        file = delivery.path
        is_output = output_format(file) is not None
        if is_output:
            root = stack.enter_context(open_output(file))
        else:
            product = read_product(stack.enter_context(only_product(delivery, salvage=salvage)).source(salvage=salvage, version=version))
            root = replace(product.root, attrs=global_attributes(product))
        name, paths = named(file, root, variable) if variable else natural(file, root)
        with reading_output(file, name) if is_output else contextlib.nullcontext():
            figure = draw(name, {path: to_dataset(root.group(path)) for path in paths}, root.attrs)
        figure.savefig(temporary, format=Path(picture).suffix[1:].lower(), dpi=120)
