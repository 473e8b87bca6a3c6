"""Which variable to draw, and from which groups."""

from __future__ import annotations

from collections import Counter
from fnmatch import fnmatchcase
from pathlib import Path

from atmo2cf.mappings.tree import Group, Variable
from atmo2cf.schemas.errors import UnsupportedError

# Name patterns with their number of dimensions, best first.
_NATURAL = (
    ("o3_partial_column", 3),
    ("o3_column", 1),
    ("o3_density", 1),
    ("*_column", 1),
    ("o3_density", 2),
    ("transmission", 2),
    ("radiance", 2),
    ("*radiance", 2),
    ("signal", 2),
)
_ANY_SWATH = "HDFEOS5_SWATH"


def natural(file: Path, root: Group) -> tuple[str, list[str]]:
    """The product's main variable. A spectrum comes from all the bands or clusters of the mode that has most of it."""
    variables = _drawable(root)
    if not variables:
        raise UnsupportedError(file, "it has no numbers to draw")
    if root.attrs.get("product_type") == _ANY_SWATH and (measurement := _named_like_its_swath(variables, root)):
        return _only(measurement)
    for pattern, rank in _NATURAL:
        found = [path for path, v in variables.items() if fnmatchcase(_split(path)[1], pattern) and len(v.dims) == rank]
        if found and variables[found[0]].dims[-1] == "pixel":
            sizes: Counter[str] = Counter()
            for path in found:
                sizes[_mode(path)] += variables[path].nbytes
            found = [path for path in found if _mode(path) == sizes.most_common(1)[0][0]]
            name = _split(found[0])[1]
            return name, [group for group, own in map(_split, found) if own == name]
        if found:
            return _only(found[0])
    measured = {path: v for path, v in variables.items() if v.attrs.get("coverage_content_type") == "physicalMeasurement"} or variables
    return _only(max(measured, key=lambda path: measured[path].nbytes))


def named(file: Path, root: Group, wanted: str) -> tuple[str, list[str]]:
    """A variable by its path, or by as much of the path's end as singles it out."""
    variables = _drawable(root)
    found = [path for path in variables if path == "/" + wanted.strip("/")] or [p for p in variables if p.endswith("/" + wanted)]
    if not found:
        raise UnsupportedError(file, f"it has no array of numbers called {wanted!r}; `atmo2cf info --json` lists the variables")
    if len(found) > 1:
        raise UnsupportedError(file, f"{len(found)} variables are called {wanted!r}; give the whole path, such as {found[0]}")
    return _only(found[0])


def _named_like_its_swath(variables: dict[str, Variable], root: Group) -> str | None:
    """Without a table, the names must tell: a swath is called after what it measures, such as "Total Column Amount SO2"."""

    def likeness(path: str) -> int:
        group, name = _split(path)
        words, of_swath = set(name.split("_")), set(str(root.attrs.get("source_group", group)).strip("/").split("_"))
        return len(words & of_swath) - len(words - of_swath)

    first_swath = _split(next(iter(variables)))[0]
    best = max((path for path in variables if _split(path)[0] == first_swath), key=likeness)
    return best if likeness(best) > 0 else None


def _drawable(root: Group) -> dict[str, Variable]:
    return {
        path: variable
        for path, variable in root.all_variables().items()
        if variable.dims and variable.data.dtype.kind != "S" and not path.startswith(("/source/", "/header/"))
    }


def _split(path: str) -> tuple[str, str]:
    group, _, name = path.rpartition("/")
    return group, name


def _mode(path: str) -> str:
    return path.split("/")[1] if path.count("/") > 1 else ""


def _only(path: str) -> tuple[str, list[str]]:
    group, name = _split(path)
    return name, [group]
