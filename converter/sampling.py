"""`sample`: a synthetic product to try things on."""

from __future__ import annotations

from atmo2cf.mappings.registry import formats
from atmo2cf.outputs.urls.places import Place, as_place, joined
from atmo2cf.outputs.urls.uploading import atomic_place, file_or_within
from atmo2cf.samples.catalogue import content
from atmo2cf.settings import PathLike


def sample(
    product: str, output: PathLike, *, version: str | None = None, orbits: int = 0, overwrite: bool = False, count: int | None = None
) -> Place:
    """Write a synthetic product, in its latest version unless told otherwise.

    It is small for `orbits=0`, and otherwise about that many times as long as a real one.
    With `count`, `output` is a folder, which gets so many products that follow each other, of unequal length.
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
    if count is not None and count < 1:
        raise ValueError("the count must be at least 1")
    name = found.kind.name
    place = file_or_within(output, name) if count is None else as_place(output)
    for number in range(count or 1):
        path = joined(place, f"{name}_{number:05}") if count else place
        with atomic_place(path, overwrite=overwrite) as temporary, temporary.open("xb") as file:
            file.writelines(content(name, chosen, orbits, number))
    return place
