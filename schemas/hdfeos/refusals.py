"""What an HDF5 file without swaths is."""

from __future__ import annotations

import re

from atmo2cf.schemas.errors import EmptyAnswerError, Error, UnknownFormatError, UnsupportedError
from atmo2cf.schemas.hdfeos.hdf5 import Contents
from atmo2cf.schemas.source import Source

_OTHER_MODELS = {"GRIDS": "grids", "ZAS": "zonal averages", "POINTS": "points"}
# ESA's reissues of GOME and SCIAMACHY have a group for each mode, and a name that begins with the satellite and the instrument.
_ESA_MODES = ("MODE_NADIR", "MODE_NADIR_BACKSCAN", "MODE_LIMB", "MODE_OCCULTATION")
_ESA_NAME = re.compile(r"(EN1_\w{4}_SCI|ER2_\w{4}_GOM)_")
_MAX_QUOTED = 240


def refusal(source: Source, contents: Contents) -> Error:
    for where, cause in contents.unreadable:
        if where in ("HDFEOS", "HDFEOS/SWATHS") or where.startswith("HDFEOS/SWATHS/"):
            return source.damaged(f"{where}: {cause}")
    if models := [_model(contents, name) for name in _OTHER_MODELS if ("HDFEOS", name) in contents.groups]:
        return UnsupportedError(source.label, f"this HDF-EOS5 file holds {' and '.join(models)}; only swaths are read")
    attrs = {key.lower(): str(value) for key, value in contents.groups[()].items()}
    if "errors" in attrs and not contents.dataset_count:
        return EmptyAnswerError(source.label, f'this is a subsetter\'s empty answer, which says: "{_quoted(attrs["errors"])}"')
    return UnknownFormatError(source.label, _other_file(source, contents, attrs))


def _model(contents: Contents, model: str) -> str:
    names = ", ".join(path[-1] for path in contents.groups if path[:-1] == ("HDFEOS", model))
    return _OTHER_MODELS[model] + (f" ({_quoted(names)})" if names else "")


def _other_file(source: Source, contents: Contents, attrs: dict[str, str]) -> str:
    if "atmo2cf_format_version" in attrs:
        return "this is an output of atmo2cf, not a source"
    if _ESA_NAME.match(source.name) or any((mode,) in contents.groups for mode in _ESA_MODES):
        return "this is one of ESA's netCDF reissues of GOME or SCIAMACHY, which need no conversion; xarray.open_datatree reads it"
    title = f' ("{_quoted(attrs["title"])}")' if attrs.get("title") else ""
    if "CF-" in attrs.get("conventions", ""):
        return f"this is a netCDF-4 file{title} without HDF-EOS5 swaths; it follows CF already, and needs no conversion"
    links = f" ({contents.outside[0]}, which is not followed)" if contents.outside else ""
    return f"this is an HDF5 or netCDF-4 file{title} without HDF-EOS5 swaths{links}"


def _quoted(text: str) -> str:
    """Text from the file, fit for one line of a terminal."""
    line = " ".join("".join(letter if letter.isprintable() else " " for letter in text[: 10 * _MAX_QUOTED]).split())
    return line if len(line) <= _MAX_QUOTED else f"{line[:_MAX_QUOTED]}..."
