"""The outside references: specimens made from CODA's definitions, real files, and harpconvert."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
import xarray as xr

import atmo2cf

ROOT = Path(__file__).resolve().parents[2]
SHARED = Path(os.environ.get("ATMO2CF_SHARED", ROOT.parent / "shared"))
REAL = SHARED / "real"
SPECIMENS = Path(os.environ.get("ATMO2CF_SPECIMENS", ROOT / "build" / "specimens"))
# For a comparison that holds on our own samples and on specimens alike.
ORIGINS = ["sample", pytest.param("specimen", marks=pytest.mark.outside)]


def peer_prefix():
    return Path(shutil.which("harpconvert")).resolve().parents[1]


def peer_environment():
    return {"CODA_DEFINITION": str(peer_prefix() / "share/coda/definitions"), **os.environ, "PYTHONDONTWRITEBYTECODE": "1"}


def specimen(name, seed=0):
    """The path of a specimen such as GOM_NL__2P_v2, made once. Do not change it, or write beside it."""
    folder = SPECIMENS / f"s{seed}"
    folder.mkdir(parents=True, exist_ok=True)
    if not any(folder.glob(f"{name}.*")):
        with tempfile.TemporaryDirectory(dir=SPECIMENS) as scratch:
            command = [sys.executable, SHARED / "tools/specimens.py", scratch, name, "--seed", str(seed)]
            subprocess.run(command, check=True, capture_output=True, env=peer_environment())
            for made in Path(scratch).iterdir():
                made.replace(folder / made.name)
    return next(folder.glob(f"{name}.*"))


def peer_input(origin, name, folder, product=None, version=None):
    """The specimen called `name`, such as GOM_NL__2P_v2, or our sample of that product and version in `folder`."""
    if origin == "specimen":
        return specimen(name)
    stem, _, number = name.rpartition("_v")
    return atmo2cf.sample(product or stem, Path(folder, name), version=version or number, overwrite=True)


def harp(source, options=""):
    """What harpconvert makes of a file, with times as stored."""
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "harp.nc")
        command = ["harpconvert", *(["-o", options] if options else []), source, output]
        done = subprocess.run(command, capture_output=True, text=True, check=False, env=peer_environment())
        assert done.returncode == 0, done.stderr
        return xr.load_dataset(output, decode_times=False, decode_timedelta=False)
