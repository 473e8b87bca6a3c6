"""Output names. They follow from the source's path alone, and no two sources get the same one."""

from __future__ import annotations

import re

from atmo2cf.inputs.safe_names import contained, spelled_out
from atmo2cf.settings import SUFFIXES, OutputFormat

LEDGER_NAME = "atmo2cf-ledger.sqlite"
LOCK_NAME = ".atmo2cf-lock"

_FOLDER_LIKE_OUTPUT = re.compile(r"(\.(?:nc|zarr)_*)/", re.IGNORECASE)


def output_name(source: str, member: str, form: OutputFormat) -> str:
    path = contained(spelled_out(source)) + (f"/{member}" if member else "")
    return _apart_from_outputs(path) + SUFFIXES[form]


def member_folder(source: str) -> str:
    """Where the products of an archive go, with a final slash. No folder of the source tree has this name, since the archive has."""
    return _apart_from_outputs(f"{contained(spelled_out(source))}/")


def _apart_from_outputs(path: str) -> str:
    """The folder `a.nc` becomes `a.nc_`, since the file `a` becomes `a.nc`."""
    return _FOLDER_LIKE_OUTPUT.sub(r"\1_/", path)
