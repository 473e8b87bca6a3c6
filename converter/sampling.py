"""`sample`: a synthetic product to try things on."""

from __future__ import annotations

from atmo2cf.mappings.registry import formats
from atmo2cf.outputs.urls.places import Place
from atmo2cf.outputs.urls.uploading import atomic_place, file_or_within
from atmo2cf.samples.catalogue import maker
from atmo2cf.settings import PathLike


def sample(product: str, output: PathLike, *, version: str | None = None, orbits: int = 0, overwrite: bool = False) -> Place:
    """Write a synthetic product, in its latest version unless told otherwise.

    It is small for `orbits=0`, and otherwise about that many times as long as a real one.
    Raises ValueError for a product or a version that `formats` does not list.
    """
    found = next((item for item in formats() if item.kind.name.upper() == product.upper()), None)
    if found is None:
        raise ValueError(f"there is no product {product!r}; `atmo2cf formats` lists them")
    chosen = found.versions[-1] if version is None else str(version)
    if chosen not in found.versions:
        raise ValueError(f"{found.kind.name} has the versions {', '.join(found.versions)}, not {version}")
    if orbits < 0:
        raise ValueError("the number of orbits cannot be negative")
    path = file_or_within(output, found.kind.name)
    with atomic_place(path, overwrite=overwrite) as temporary, temporary.open("xb") as file:
        file.writelines(maker(found.kind.name)(chosen, orbits))
    return path
